-- One row for each product. Ages in days, in months and in a list's own unit cannot share a curve, so a product
-- that comes in several layouts keeps the most detailed.
with seen as (
    select distinct
        coalesce(product, '(unspecified)') as product,
        1 as precedence
    from unit_versions
    where row_status is null
    union
    select
        product,
        2 as precedence
    from nevada_versions
    where row_status is null
    union
    select
        product,
        3 as precedence
    from event_versions
    where row_status is null
)

select
    product,
    ['dated', 'nevada', 'events'][min(precedence)] as layout,
    (row_number() over (order by product) - 1)::integer as product_no
from seen
group by product
