-- The reserve for base and extended cover. The product (all) is the total, with no as_of where the products' differ.
with days as (
    select if(min(as_of) = max(as_of), max(as_of), null) as as_of
    from products
    where product in (select warranty_reserve.product from warranty_reserve)
)

select
    warranty_reserve.*,
    (select max(priced.currency) from products as priced) as currency,
    coalesce(products.as_of, days.as_of) as as_of
from warranty_reserve
cross join days
left join products on warranty_reserve.product = products.product
order by warranty_reserve.product = '(all)', warranty_reserve.product
