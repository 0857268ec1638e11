-- What to accrue for a unit sold now, not discounted. The terms (all) are the mix now being sold.
select
    * replace (coalesce(terms, 'standard') as terms),
    (select max(products.currency) from products) as currency
from unit_accruals
order by product, rowid
