-- The sold contracts by year of sale: earned, not yet earned, and whether onerous.
select
    *,
    (select max(products.currency) from products) as currency
from contract_books
order by product, rowid
