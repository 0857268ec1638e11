-- One row for each row of an event list that names no units, with its place among its product's.
-- materialized: view
select
    unit_spans.unit_key,
    row_number() over (partition by unit_spans.product_no order by unit_spans.unit_key) as unit_number
from unit_spans
inner join terms on unit_spans.product_no = terms.product_no and terms.layout = 'events'
where unit_spans.unit_id is null and unit_spans.row_status is null
