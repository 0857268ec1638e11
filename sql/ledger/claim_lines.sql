-- One row for each claims row in force, with its unit, and whether the settings exclude it or call it open.
with in_force as (
    select * from claim_versions
    where fate is null
),

batches as (
    -- A counted claim belongs to the units of its product that were sold on its day.
    select
        terms.product,
        unit_spans.product_no,
        unit_spans.in_service_date,
        arg_max(unit_spans.unit_key, (unit_spans.exit_age, -unit_spans.entry_age, unit_spans.unit_key)) as unit_key
    from unit_spans
    inner join terms on unit_spans.product_no = terms.product_no and terms.layout = 'dated'
    where exists (select 1 from in_force where in_force.unit_id is null)
    group by terms.product, unit_spans.product_no, unit_spans.in_service_date
),

named as (
    select
        unit_spans.unit_id,
        unit_spans.unit_key,
        unit_spans.product_no
    from unit_spans
    inner join terms on unit_spans.product_no = terms.product_no and terms.layout = 'dated'
),

placed as (
    select
        in_force.*,
        coalesce(named.unit_key, batches.unit_key) as unit_key,
        coalesce(named.product_no, batches.product_no, -1) as product_no
    from in_force
    left join named on in_force.unit_id = named.unit_id
    left join batches
        on
            if(in_force.unit_id is null, in_force.in_service_date, null) = batches.in_service_date
            and coalesce(in_force.product, getvariable('sole_product')) = batches.product
),

matches as (
    select
        placed.row_id,
        claim_rules.effect,
        claim_rules.column_name || ' is ' || claim_rules.value as detail
    from placed, claim_rules
    where false
    {% for column in ruled_columns %}
        union all
        select
            placed.row_id,
            claim_rules.effect,
            claim_rules.column_name || ' is ' || placed.{{ column.name }} as detail
        from placed
        inner join claim_rules
            on
                claim_rules.column_name = {{ column.text }}
                and placed.product_no = claim_rules.product_no
                and lower(placed.{{ column.name }}::varchar) = claim_rules.value
    {% endfor %}
),

ruled as (
    select
        row_id,
        bool_or(effect = 'open') as is_open,
        min(detail) filter (where effect = 'exclude') as exclusion
    from matches
    group by row_id
)

select
    placed.row_id,
    placed.claim_key,
    placed.unit_key,
    placed.unit_id is null as is_counted,
    placed.failure_date,
    placed.report_date,
    placed.failure_mode as spelling,
    if(placed.unit_id is null, coalesce(placed.quantity, 1), 1) as quantity,
    placed.cost,
    placed.usage,
    coalesce(ruled.is_open, false) as is_open,
    ruled.exclusion
from placed
left join ruled on placed.row_id = ruled.row_id
