-- One row for each plausible reading that is not on a claim, as the estimators take it.
select
    product_no,
    unit_key,
    age,
    usage
from meter_readings
where not is_on_claim and row_id not in (select implausible_readings.row_id from implausible_readings)
order by product_no, unit_key, age
