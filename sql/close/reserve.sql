-- The reserve for base and extended cover. The product (all) is the total.
select
    warranty_reserve.*,
    (select max(products.currency) from products) as currency,
    (select max(products.as_of) from products) as as_of
from warranty_reserve
order by warranty_reserve.product = '(all)', warranty_reserve.product
