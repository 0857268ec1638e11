-- What to accrue for a unit sold now. The terms (all) are the mix now being sold.
select
    *,
    (select max(products.currency) from products) as currency
from unit_accruals
order by product, rowid
