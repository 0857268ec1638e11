-- What each earlier close expected to pay, and what has been paid since. The product (all) is the total.
select
    *,
    (select max(products.currency) from products) as currency
from close_record
order by product != '(all)', product, as_of, liability
