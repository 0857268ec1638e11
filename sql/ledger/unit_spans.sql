-- One row for each unit in force, or batch of counted units, in every layout. Dates become ages in the layout's steps.
with contracted as (
    select
        unit_key,
        max(age_limit) as age_limit,
        max(usage_limit) as usage_limit,
        bool_and(cancel_date is not null) as is_cancelled,
        min(contract_date) as contract_date,
        if(count(price) = count(*), sum(price)::double, 'nan') as price
    from contract_versions
    where row_status is null
    group by unit_key
),

dated as (
    select
        sold.row_id as unit_key,
        terms.product_no,
        sold.unit_id,
        sold.production_date,
        sold.in_service_date,
        sold.sale_source,
        sold.end_date,
        coalesce(sold.quantity, 1) as quantity,
        sold.in_service_date - date '1970-01-01' as first_step,
        greatest(greatest(sold.observed_from, terms.observed_from) - sold.in_service_date, 0) as entry_age,
        sold.end_date - sold.in_service_date as end_age,
        terms.as_of - sold.in_service_date as as_of_age,
        {% if has_terms %}
            own.terms_name,
            own.base_age,
            own.base_usage,
            own.mode_ages,
            own.mode_usages,
            sold.warranty_end_date,
            contracted.contract_date,
            contracted.price as contract_price,
            greatest(
                coalesce(sold.age_limit, own.base_age),
                if(sold.warranty_end_date is null, null, own.base_age),
                contracted.age_limit
            ) as age_limit,
            -- A unit has one usage limit for life, so a contract that was cancelled in base cover cannot lift it.
            greatest(
                coalesce(sold.usage_limit, own.base_usage),
                if(contracted.is_cancelled and contracted.age_limit < own.base_age, null, contracted.usage_limit)
            ) as usage_limit
        {% else %}
            terms.age_limit as base_age,
            terms.usage_limit as base_usage,
            coalesce(sold.age_limit, terms.age_limit) as age_limit,
            coalesce(sold.usage_limit, terms.usage_limit) as usage_limit
        {% endif %}
    from sold_units as sold
    inner join terms on sold.product = terms.product
    {% if has_terms %}
        inner join unit_terms as own on sold.row_id = own.unit_key and own.offered_on is null
        left join contracted on sold.row_id = contracted.unit_key  -- noqa: ST11
    {% endif %}
),

charted as (
    select
        chart.row_id as unit_key,
        terms.product_no,
        chart.in_service_date,
        chart.quantity,
        date_diff('month', date '1970-01-01', chart.in_service_date) as first_step,
        greatest(date_diff('month', chart.in_service_date, greatest(chart.observed_from, terms.observed_from)), 0)
            as entry_age,
        date_diff('month', chart.in_service_date, terms.as_of) as as_of_age,
        coalesce(date_diff('month', chart.in_service_date, chart.end_date), -1) as filled_age,
        -- A row that stops short of the chart's last month is observed no further.
        case when filled_age < as_of_age and as_of_age > 0 then filled_age end as end_age,
        {% if has_terms %}
            own.terms_name,
            own.mode_ages,
            own.mode_usages,
        {% endif %}
        {% for name in ["age", "usage"] %}
            {{ "own.base_" ~ name if has_terms else "terms." ~ name ~ "_limit" }} as base_{{ name }},
        {% endfor %}
        base_age as age_limit,
        base_usage as usage_limit
    from nevada_versions as chart
    inner join terms on chart.product = terms.product and terms.layout = 'nevada'
    {% if has_terms %}
        inner join unit_terms as own on chart.row_id = own.unit_key and own.offered_on is null
    {% endif %}
    where chart.row_status is null
),

listed as (
    select
        events.unit_key,
        terms.product_no,
        events.unit_id,
        0 as first_step,
        terms.age_limit,
        terms.usage_limit,
        terms.age_limit as base_age,
        terms.usage_limit as base_usage,
        if(events.unit_id is null, coalesce(any_value(events.quantity), 1), 1) as quantity,
        max(events.window_no) > min(min(events.window_no)) over (partition by terms.product_no, events.unit_id)
            as resumes,
        coalesce(max(events.age) filter (where events.event = 'start'), min(events.entry_age), 0) as entry_age,
        coalesce(
            max(events.last_age),
            case when min(events.entry_age) < max(events.entry_age) then max(events.age) end,
            max(events.age) filter (where events.event = 'end'),
            max(events.age)
        ) as end_age
    from event_versions as events
    inner join terms on events.product = terms.product and terms.layout = 'events'
    where events.row_status is null
    group by events.unit_key, terms.product_no, events.unit_id, terms.age_limit, terms.usage_limit
),

spans as (
    select * from dated
    union all by name
    select * from charted
    union all by name
    select * from listed
)

select
    * exclude (filled_age),
    least(end_age, as_of_age, filled_age, if(in_service_date is null, age_limit, floor(age_limit))) as exit_age,
    case
        when end_date < in_service_date and coalesce(sale_source, '') != 'assumed' then 'before_service'
        when as_of_age < 0 then 'after_as_of'
    end as row_status
from spans
