-- One row for each claims row in force, with its unit, its kind, and whether it is excluded or open.
with in_force as not materialized (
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

shipments as (
    -- A serial number that no file lists belongs to the last counted batch by its day of sale, within that month.
    select
        product,
        product_no,
        date_trunc('month', in_service_date) as month_sold,
        arg_max(unit_key, (exit_age, -entry_age, unit_key)) as unit_key,
        if(lag(in_service_date) over same_month is null, '-infinity'::date, in_service_date) as first_day,
        coalesce(lead(in_service_date) over same_month, 'infinity'::date) as next_day
    from dated_units
    where unit_id is null
    group by product, product_no, in_service_date
    window same_month as (partition by product, date_trunc('month', in_service_date) order by in_service_date)
),

placed as (
    select
        in_force.*,
        if(shipments.unit_key is null, null, in_force.in_service_date) as own_sale,
        coalesce(dated_units.unit_key, batches.unit_key, shipments.unit_key) as unit_key,
        {% if has_lone_products %}
            lone.product_no as lone_product,
            coalesce(dated_units.product_no, batches.product_no, shipments.product_no, lone.product_no, -1)
        {% else %}
            null::integer as lone_product,
            coalesce(dated_units.product_no, batches.product_no, shipments.product_no, -1)
        {% endif %}
            as product_no
    from in_force
    {% if has_lone_products %}
        left join terms as lone
            on coalesce(in_force.product, '(unspecified)') = lone.product and lone.layout = 'claims'
    {% endif %}
    left join dated_units on in_force.unit_id = dated_units.unit_id
    left join batches
        on
            if(in_force.unit_id is null, in_force.in_service_date, null) = batches.in_service_date
            and coalesce(in_force.product, getvariable('sole_product')) = batches.product
    left join shipments
        on
            date_trunc('month', in_force.in_service_date) = shipments.month_sold
            and in_force.unit_id is not null and dated_units.unit_key is null
            and coalesce(in_force.product, getvariable('sole_product')) = shipments.product
            and in_force.in_service_date >= shipments.first_day and in_force.in_service_date < shipments.next_day
),

payers as (
    -- In a file that dates most of its payments, a recent line with no such date has not been paid.
    select
        upload,
        max(paid_date - coalesce(report_date, failure_date)) as longest_wait
    from in_force
    group by upload
    having 2 * count(paid_date) > count(*)
)

select
    placed.row_id,
    placed.claim_key,
    placed.unit_key,
    placed.own_sale,
    if(placed.unit_key is null, placed.lone_product, null) as lone_product,
    placed.unit_id is null or placed.own_sale is not null as is_counted,
    placed.failure_date,
    placed.report_date,
    placed.failure_mode as spelling,
    coalesce(placed.quantity, 1) as quantity,
    placed.cost,
    placed.original_cost,
    placed.original_currency,
    {% if has_dated_rates %}
        coalesce((placed.original_cost::decimal(28, 6) * todays_rates.rate)::decimal(18, 6), placed.cost) as cost_today,
    {% else %}
        placed.cost as cost_today,
    {% endif %}
    {% if has_closes %}
        greatest(open_at_closes.open_until, lines_open.open_until) as open_until,
    {% else %}
        null::date as open_until,
    {% endif %}
    placed.usage,
    placed.paid_date,
    placed.labour_hours,
    placed.line_type,
    is_recovery(placed.line_type) as is_recovery,
    coalesce(types.effect, 'failure') as kind,
    coalesce(
        statuses.effect = 'open' or placed.paid_date > getvariable('as_of') or (
            placed.paid_date is null and statuses.effect is distinct from 'paid'
            and getvariable('as_of') - coalesce(placed.report_date, placed.failure_date) <= payers.longest_wait
        ),
        false
    ) and not is_recovery(placed.line_type) as is_open,
    placed.status is not null and statuses.effect is null as has_unknown_status,
    coalesce(
        {% for column in ruled_columns %}
            rule_{{ loop.index }}.column_name || ' is ' || placed.{{ column.name }},
        {% endfor %}
        null::varchar
    ) as exclusion
from placed
left join payers on placed.upload = payers.upload
{% if has_dated_rates %}
    left join todays_rates on placed.original_currency = todays_rates.currency  -- noqa: ST11
{% endif %}
{% if has_closes %}
    {% set claim = "claim_name(placed.claim_id, placed.unit_id, placed.failure_date, placed.failure_mode)" %}
    left join open_at_closes on {{ claim }} = open_at_closes.claim and open_at_closes.line is null  -- noqa: ST11
    left join open_at_closes as lines_open  -- noqa: ST11
        on {{ claim }} = lines_open.claim and line_name(placed.line, placed.original_cost) = lines_open.line
{% endif %}
left join claim_rules as statuses
    on
        statuses.effect in ('open', 'paid', 'approved')
        and placed.product_no = statuses.product_no
        and lower(placed.status) = statuses.value
left join claim_rules as types
    on
        types.effect in ('goodwill', 'recall')
        and placed.product_no = types.product_no
        and lower(placed.claim_type) = types.value
{% for column in ruled_columns %}
    left join claim_rules as rule_{{ loop.index }}
        on
            rule_{{ loop.index }}.effect = 'exclude'
            and rule_{{ loop.index }}.column_name = {{ column.text }}
            and placed.product_no = rule_{{ loop.index }}.product_no
            and lower(placed.{{ column.name }}::varchar) = rule_{{ loop.index }}.value
{% endfor %}
