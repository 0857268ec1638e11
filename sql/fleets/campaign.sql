-- One row: how many units a campaign concerns, and the day on which each that has had it was reported.
with concerned as (
    select
        unit_spans.unit_key,
        unit_spans.quantity,
        unit_spans.unit_id is null or unit_spans.quantity != 1 as is_counted
    from unit_spans
    inner join unit_versions on unit_spans.unit_key = unit_versions.row_id
    where
        unit_spans.product_no = getvariable('product_no') and unit_spans.row_status is null
        and coalesce(unit_spans.end_date >= getvariable('start')::date, true)
        and (getvariable('built_from') is null or unit_spans.production_date >= getvariable('built_from')::date)
        and (getvariable('built_to')::date is null or unit_spans.production_date <= getvariable('built_to')::date)
        and coalesce(unit_spans.production_date, unit_spans.in_service_date, getvariable('start')::date)
        <= coalesce(getvariable('built_to')::date, getvariable('start')::date)
        {% for column in columns %}
            and list_contains(getvariable('values_{{ loop.index }}'), lower(unit_versions.{{ column.name }}))
        {% endfor %}
),

done as (
    select
        any_value(claims_apart.quantity)::bigint as units,
        min(greatest(claims_apart.report_date, claims_apart.failure_date)) - date '1970-01-01' as reported
    from claims_apart
    inner join concerned on claims_apart.unit_key = concerned.unit_key
    where
        claims_apart.kind = 'recall' and claims_apart.failure_date >= getvariable('start')::date
        and (
            getvariable('modes')::varchar[] is null
            or folded(claims_apart.spelling) in (select folded(unnest(getvariable('modes')::varchar[])))
        )
    group by if(concerned.is_counted, claims_apart.row_id, claims_apart.unit_key)
)

select
    (select sum(concerned.quantity) from concerned) as units,
    (select flatten(list(repeat([done.reported], done.units))) from done) as reports
