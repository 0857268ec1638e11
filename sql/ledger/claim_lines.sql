-- One row for each claims row in force, with its unit, and whether the settings exclude it or call it open.
with dated_units as not materialized (
    select
        unit_spans.*,
        terms.product
    from unit_spans
    inner join terms on unit_spans.product_no = terms.product_no and terms.layout = 'dated'
),

in_force as not materialized (
    select * from claim_versions
    where row_status is null
),

batches as (
    -- A counted claim belongs to the units of its product that were sold on its day.
    select
        product,
        product_no,
        in_service_date,
        arg_max(unit_key, (exit_age, -entry_age, unit_key)) as unit_key
    from dated_units
    where getvariable('has_counted_claims')
    group by product, product_no, in_service_date
),

placed as (
    select
        in_force.*,
        coalesce(dated_units.unit_key, batches.unit_key) as unit_key,
        coalesce(dated_units.product_no, batches.product_no, -1) as product_no
    from in_force
    left join dated_units on in_force.unit_id = dated_units.unit_id
    left join batches
        on
            if(in_force.unit_id is null, in_force.in_service_date, null) = batches.in_service_date
            and coalesce(in_force.product, getvariable('sole_product')) = batches.product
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
    open_statuses.value is not null as is_open,
    coalesce(
        {% for column in ruled_columns %}
            rule_{{ loop.index }}.column_name || ' is ' || placed.{{ column.name }},
        {% endfor %}
        null::varchar
    ) as exclusion
from placed
left join claim_rules as open_statuses
    on
        open_statuses.effect = 'open'
        and placed.product_no = open_statuses.product_no
        and lower(placed.status) = open_statuses.value
{% for column in ruled_columns %}
    left join claim_rules as rule_{{ loop.index }}
        on
            rule_{{ loop.index }}.effect = 'exclude'
            and rule_{{ loop.index }}.column_name = {{ column.text }}
            and placed.product_no = rule_{{ loop.index }}.product_no
            and lower(placed.{{ column.name }}::varchar) = rule_{{ loop.index }}.value
{% endfor %}
