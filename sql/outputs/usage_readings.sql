-- One row for each reading that counts, of a usage file or on the end row of an event list.
with given as (
    select
        row_id,
        unit_id,
        reading_date
    from usage_rows
    union all by name
    select
        row_id,
        unit_id
    from event_versions
)

select
    given.unit_id,
    given.reading_date,
    meter_readings.usage,
    terms.product,
    meter_readings.age,
    {{ "unit_numbers.unit_number" if has_events else "null" }} as unit_number
from meter_readings
inner join terms on meter_readings.product_no = terms.product_no
inner join given on meter_readings.row_id = given.row_id
{% if has_events %}
    left join unit_numbers on meter_readings.unit_key = unit_numbers.unit_key
{% endif %}
where
    not meter_readings.is_on_claim
    and meter_readings.row_id not in (select implausible_readings.row_id from implausible_readings)
order by meter_readings.row_id
