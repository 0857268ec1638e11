-- One row for each mode of a product, numbered from the commonest.
select
    product_no,
    failure_mode,
    row_number() over (partition by product_no order by sum(quantity) desc, failure_mode asc) - 1 as mode
from counting_claims
group by product_no, failure_mode
