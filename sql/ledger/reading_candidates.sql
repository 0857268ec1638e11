-- One row for each row of a usage file, with its unit and the first reason against it that needs no other reading.
with aged as (
    select
        usage_rows.*,
        named.unit_key,
        named.product_no,
        named.entry_age,
        named.end_age,
        named.as_of_age,
        superseded_readings.row_status as lost_as,
        usage_rows.reading_date - named.in_service_date as age
    from usage_rows
    left join superseded_readings on usage_rows.row_id = superseded_readings.row_id
    left join dated_units as named on usage_rows.unit_id = named.unit_id
)

select
    row_id,
    unit_key,
    product_no,
    age,
    usage,
    case
        when lost_as = 'superseded' then lost_as
        when flaw is not null then flaw
        when lost_as is not null then lost_as
        when unit_key is null then 'unknown_unit'
        when age is null or age < 0 then 'before_service'
        when age < entry_age or age > end_age then 'outside_observation'
        when age > as_of_age then 'after_as_of'
    end as row_status,
    flaw_detail as detail
from aged
