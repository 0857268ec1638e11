-- One row for each unit in force, or batch of counted units, in every layout. Dates become ages in the layout's steps.
with sold as not materialized (
    select
        unit_versions.* replace (coalesce(unit_versions.in_service_date, found_sales.sold_on) as in_service_date),
        found_sales.source as sale_source
    from unit_versions
    left join found_sales on unit_versions.row_id = found_sales.row_id
    where unit_versions.row_status is null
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
        if(sold.unit_id is null, sold.quantity, 1) as quantity,
        sold.in_service_date - date '1970-01-01' as first_step,
        greatest(greatest(sold.observed_from, terms.observed_from) - sold.in_service_date, 0) as entry_age,
        sold.end_date - sold.in_service_date as end_age,
        terms.as_of - sold.in_service_date as as_of_age,
        coalesce(sold.age_limit, terms.age_limit) as age_limit,
        coalesce(sold.usage_limit, terms.usage_limit) as usage_limit
    from sold
    inner join terms on coalesce(sold.product, '(unspecified)') = terms.product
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
        terms.age_limit,
        terms.usage_limit
    from nevada_versions as chart
    inner join terms on chart.product = terms.product and terms.layout = 'nevada'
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
