-- The same by month. The product (all) is the total.
select
    *,
    (select max(products.currency) from products) as currency
from close_runoff
order by product != '(all)', product, as_of, liability, month
