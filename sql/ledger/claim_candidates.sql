-- One row for each claim of every layout, with its lines added up, and the first reason against it that does not
-- depend on its usage. Its row is that of its costliest line.
with lines as not materialized (
    select * exclude (exclusion, has_unknown_status) from lines_in_force
    where exclusion is null
),

totals as (
    select
        claim_key,
        arg_min(row_id, (is_recovery, -cost, failure_date, spelling, row_id)) as row_id,
        (sum(cost) filter (where not is_recovery))::decimal(18, 6) as cost,
        (sum(cost_today) filter (where not is_recovery))::decimal(18, 6) as cost_today,
        -- Lines in several currencies have no sum of their own.
        (sum(original_cost) filter (where not is_recovery))::decimal(18, 6) * if(
            count(distinct coalesce(original_currency, '')) filter (where not is_recovery and cost != 0) > 1, null, 1
        ) as original_cost,
        max(open_until) as open_until,
        abs(sum(cost) filter (where is_recovery))::decimal(18, 6) as recovered,
        bool_or(cost != 0 and not is_recovery) as has_money,
        bool_or(is_open) as is_open,
        (sum(cost) filter (where not (is_open or is_recovery)))::decimal(18, 6) as settled,
        min(paid_on(is_open, paid_date, report_date, failure_date, open_until)) filter (where not is_recovery)
        < max(paid_on(is_open, paid_date, report_date, failure_date, open_until)) filter (where not is_recovery)
        and has_money as has_instalments,
        coalesce(min(report_date) filter (where not is_recovery), min(report_date)) as report_date,
        max(paid_date) filter (where not is_recovery) as paid_date,
        sum(labour_hours) filter (where not is_recovery) as labour_hours,
        max(usage) as usage
    from lines
    where claim_key in (select claim_version_statuses.claim_key from claim_version_statuses)
    group by claim_key, kind
),

dated as (
    select
        *,
        false as has_money
    from lines
    where claim_key not in (select totals.claim_key from totals)
    union all by name
    select
        lines.* exclude (
            cost, cost_today, original_cost, open_until, is_open, report_date, paid_date, labour_hours, usage
        ),
        totals.* exclude (claim_key, row_id, usage),
        coalesce(lines.usage, totals.usage) as usage
    from totals
    inner join lines on totals.row_id = lines.row_id
),

charted as (
    select
        row_id,
        row_id as unit_key,
        in_service_date,
        unnest(return_months) as failure_date,
        unnest(return_counts) as quantity
    from nevada_versions
    where row_status is null and row_id in (select unit_spans.unit_key from unit_spans)
),

every_layout as (
    select * from dated
    union all by name
    select
        * exclude (in_service_date),
        true as is_counted,
        date_diff('month', in_service_date, failure_date) as age
    from charted
    where quantity != 0
    union all by name
    select
        row_id,
        row_id as claim_key,
        unit_key,
        unit_id is null as is_counted,
        age,
        failure_mode as spelling,
        coalesce(quantity, 1) as quantity,
        sound_age,
        cost,
        cost as cost_today,
        original_cost,
        original_currency,
        usage
    from event_versions
    where row_status is null and event = 'claim' and unit_key in (select unit_spans.unit_key from unit_spans)
),

aged as (
    select
        every_layout.* exclude (age, is_open, kind, is_recovery, own_sale, settled, lone_product),
        if(every_layout.is_open and every_layout.has_instalments, coalesce(every_layout.settled, 0), 0) as settled,
        coalesce(unit_spans.product_no, every_layout.lone_product) as product_no,
        unit_spans.entry_age,
        unit_spans.end_age,
        unit_spans.as_of_age,
        {% for name in ["age", "usage"] %}
            {% set of_entry = "unit_spans.mode_" ~ name ~ "s[mode_limits.mode_group]" if mode_groups else "null" %}
            mode_limit(
                mode_limits.{{ name }}_limit,
                terms.{{ name }}_limit,
                termed_limit(
                    {{ of_entry }}, terms.{{ name }}_limit, unit_spans.base_{{ name }}, unit_spans.{{ name }}_limit
                )
            ) as {{ name }}_limit,
            mode_limit(
                mode_limits.{{ name }}_limit, terms.{{ name }}_limit,
                coalesce({{ of_entry }}, unit_spans.base_{{ name }})
            ) as base_{{ name }}_limit,
        {% endfor %}
        coalesce(every_layout.kind, 'failure') as kind,
        coalesce(every_layout.is_recovery, false) as only_recovers,
        coalesce(every_layout.is_open, false) as is_open,
        case
            when every_layout.own_sale is null
                then coalesce(every_layout.age, every_layout.failure_date - unit_spans.in_service_date)
            -- Its batch is exposed from the batch's day, so its age runs from there. Its cover is judged by its own.
            when every_layout.failure_date - every_layout.own_sale between 0 and coalesce(unit_spans.age_limit, 'inf')
                then least(
                    greatest(every_layout.failure_date - unit_spans.in_service_date, 0), floor(unit_spans.age_limit)
                )
            else every_layout.failure_date - every_layout.own_sale
        end as age
    from every_layout
    left join unit_spans on every_layout.unit_key = unit_spans.unit_key
    left join terms on unit_spans.product_no = terms.product_no
    left join mode_limits
        on
            unit_spans.product_no = mode_limits.product_no
            and coalesce(every_layout.spelling, '(unknown)') = mode_limits.spelling
),

-- A failure dated by its month alone gets one of that month's possible days. All on one day, they would feign a
-- sudden change in the rate. Irrational steps scatter the days evenly, whatever the order of the rows.
{% if has_months %}
    possible_days as (
        select
            aged.*,
            aged.age - day(aged.failure_date) + 1 as at_first,
            if('failure_date' in parts.by_month, greatest(at_first, aged.entry_age), null) as youngest,
            least(
                aged.age + (least(last_day(aged.failure_date), getvariable('today')) - aged.failure_date),
                aged.as_of_age - if(aged.report_date < aged.failure_date, 0, aged.report_date - aged.failure_date),
                floor(aged.age_limit),
                aged.end_age
            ) as oldest,
            fmod(at_first * 0.6180339887 + month(aged.failure_date) * 0.7548776662, 1) as turn
        from aged
        inner join parts on aged.row_id // 4294967296 = parts.part
    ),
{% endif %}

spread as (
    {% if has_months %}
        select
            * exclude (at_first, youngest, oldest, turn, age),
            if(youngest <= oldest, youngest + floor(turn * (oldest - youngest + 1)), age) as age
        from possible_days
    {% else %}
        select * from aged
    {% endif %}
)

select
    * exclude (has_money, entry_age, end_age, as_of_age),
    coalesce(
        age + greatest(report_date - failure_date, 0) > as_of_age,
        greatest(failure_date, report_date) > getvariable('as_of'),
        false
    ) as is_future,
    case
        -- At one day's rate, for a credit cancels its claim however the rate has moved since.
        when cost_today = 0 and has_money then 'reversed'
        when least(cost, cost_today) < 0 or only_recovers then 'negative_cost'
        when product_no is null then 'unknown_unit'
        -- Goodwill and recalls are owed whatever the unit's age, and even in stock.
        when kind != 'failure' then null
        -- A product with no units has no ages, so no cover can be judged.
        when unit_key is null then null
        when age is null or age < 0 then 'before_service'
        when age < entry_age or age > end_age then 'outside_observation'
        -- In an event list a unit is at risk only after its start.
        when failure_date is null and age = entry_age and age > 0 then 'outside_observation'
        when age > age_limit then 'out_of_cover'
    end as row_status
from spread
