-- One row for each product. Ages in days, in months and in a list's own unit cannot share a curve, so a product
-- that comes in several layouts keeps the most detailed. Those with claims alone come last.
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
    union
    select
        coalesce(product, '(unspecified)') as product,
        'claims' as layout
    from claim_versions
    where
        getvariable('has_lone_claims') and row_status is null
        and (not getvariable('has_units') or unit_id is null and in_service_date is null and product is not null)
),

chosen as (
    select
        product,
        arg_min(layout, list_position(['dated', 'nevada', 'events', 'claims'], layout)) as layout
    from seen
    group by product
)

select
    *,
    (row_number() over (order by layout = 'claims', product) - 1)::integer as product_no
from chosen
