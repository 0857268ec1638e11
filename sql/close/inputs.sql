-- Every version of every file, with the SHA-256 checksum of its bytes.
select
    *,
    (select max(products.currency) from products) as currency
from uploads
order by place
