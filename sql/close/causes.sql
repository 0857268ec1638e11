-- The causes of the change in estimate. The product (all) is the total.
select
    *,
    (select max(products.currency) from products) as currency
from disclosure_changes
order by product != '(all)', product, rowid
