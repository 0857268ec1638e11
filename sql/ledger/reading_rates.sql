-- One row for each reading, with its rate. A young unit's delivery trip is no rate, so dated ages
-- count as a month at least.
-- materialized: view
select
    meter_readings.*,
    terms.layout != 'dated' or meter_readings.age >= 30 as has_settled,
    meter_readings.usage / nullif(greatest(meter_readings.age, if(terms.layout = 'dated', 30, 0)), 0) as rate
from meter_readings
inner join terms on meter_readings.product_no = terms.product_no
