-- One row for each product. Ages in days, in months and in a list's own unit cannot share a curve, so a product
-- that comes in several layouts keeps the most detailed.
with seen as (
    select distinct
        coalesce(product, '(unspecified)') as product,
        'dated' as layout
    from unit_versions
    where row_status is null
    union
    select
        product,
        layout
    from other_layouts
    where row_status is null
)

select
    product,
    arg_min(layout, list_position(['dated', 'nevada', 'events'], layout)) as layout,
    (row_number() over (order by product) - 1)::integer as product_no
from seen
group by product
