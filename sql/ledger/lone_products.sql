-- One row for each product that has claims and no units.
select
    product_no,
    product
from terms
where layout = 'claims'
