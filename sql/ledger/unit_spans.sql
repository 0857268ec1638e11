-- One row for each unit in force, or batch of counted units, in every layout. Dates become ages in the layout's steps.
with dated as (
    select
        unit_versions.row_id as unit_key,
        terms.product_no,
        unit_versions.unit_id,
        unit_versions.production_date,
        unit_versions.in_service_date,
        unit_versions.end_date,
        if(unit_versions.unit_id is null, unit_versions.quantity, 1) as quantity,
        unit_versions.in_service_date - date '1970-01-01' as first_step,
        greatest(greatest(unit_versions.observed_from, terms.observed_from) - unit_versions.in_service_date, 0)
            as entry_age,
        unit_versions.end_date - unit_versions.in_service_date as end_age,
        terms.as_of - unit_versions.in_service_date as as_of_age,
        coalesce(unit_versions.age_limit, terms.age_limit) as age_limit,
        coalesce(unit_versions.usage_limit, terms.usage_limit) as usage_limit
    from unit_versions
    inner join terms on coalesce(unit_versions.product, '(unspecified)') = terms.product
    where unit_versions.row_status is null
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
        coalesce(max(events.age) filter (where events.event = 'start'), 0) as entry_age,
        coalesce(max(events.age) filter (where events.event = 'end'), max(events.age)) as end_age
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
        when end_date < in_service_date then 'before_service'
        when as_of_age < 0 then 'after_as_of'
    end as row_status
from spans
