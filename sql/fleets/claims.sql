-- One row for each claim that counts, as the estimators take it. A report before its failure tells no delay.
select
    claims.product_no,
    claims.unit_key,
    claims.age::double as age,
    fleet_modes.mode,
    claims.quantity::double as weight,
    coalesce(claims.sound_age, 'nan') as after,
    {% if has_list %}
        coalesce(claim_parts.entry::bigint, -1) as part,
    {% endif %}
    {% if has_rates %}
        currency_place(claims.original_currency) as currency,
        coalesce(if(claims.is_open or claims.cost_imputed, claims.cost, claims.cost_today)::double, 'nan')
            as cost_today,
    {% endif %}
    {% if has_closes %}
        coalesce((claims.open_until - date '1970-01-01')::double, '-inf') as open_until,
    {% endif %}
    claims.cost_imputed,
    claims.is_open,
    claims.settled::double as settled,
    if(claims.has_instalments, claims.row_id, -1)::bigint as instalments,
    claims.is_counted,
    claims.liability = 'extended' as is_extended,
    coalesce(claims.recovered::double, 0) as recovered,
    -- A paid claim whose lines are itemised, and have no hours, took none.
    coalesce(claims.labour_hours, if(claims.line_type is null or claims.is_open, 'nan'::double, 0)) as hours,
    case
        when claims.paid_date is null then 'nan'::double
        else greatest(claims.paid_date - greatest(claims.report_date, claims.failure_date), 0)
    end as wait,
    coalesce(claims.cost::double, 'nan') as cost,
    coalesce(claims.usage, 'nan') as usage,
    if(claims.report_date >= claims.failure_date, (claims.report_date - claims.failure_date)::double, 'nan') as delay
from counting_claims as claims
inner join fleet_modes on claims.product_no = fleet_modes.product_no and claims.failure_mode = fleet_modes.failure_mode
{% if has_list %}
    left join claim_parts on claims.row_id = claim_parts.row_id
{% endif %}
where claims.unit_key is not null
order by claims.product_no, claims.unit_key, claims.age, fleet_modes.mode, claims.usage, claims.row_id
