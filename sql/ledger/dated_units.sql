-- One row for each unit, or batch of counted units, of the products that have dates.
-- materialized: view
select
    unit_spans.*,
    terms.product
from unit_spans
inner join terms on unit_spans.product_no = terms.product_no and terms.layout = 'dated'
