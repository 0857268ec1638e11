-- Base, extended, goodwill and recall, apart.
select
    liabilities.*,
    products.currency
from liabilities
inner join products on liabilities.product = products.product
order by liabilities.product, liabilities.liability
