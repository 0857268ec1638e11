-- One row for each product.
with unit_counts as (
    select
        product_no,
        sum(quantity) as units,
        sum(quantity) filter (where first_step is not null) as units_in_service
    from unit_spans
    where row_status is null and not coalesce(resumes, false)
    group by product_no
),

claim_counts as (
    select
        product_no,
        sum(quantity) as claims
    from counting_claims
    group by product_no
)

select
    terms.*,
    coalesce(unit_counts.units, 0) as units,
    coalesce(unit_counts.units_in_service, 0) as units_in_service,
    coalesce(claim_counts.claims, 0) as claims
from terms
left join unit_counts on terms.product_no = unit_counts.product_no
left join claim_counts on terms.product_no = claim_counts.product_no
order by terms.product
