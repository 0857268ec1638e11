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
    terms.product,
    terms.as_of,
    terms.age_unit,
    coalesce(unit_counts.units, 0) as units,
    coalesce(claim_counts.claims, 0) as claims,
    terms.age_limit,
    terms.usage_limit,
    coalesce(unit_counts.units_in_service, 0) as units_in_service,
    terms.layout,
    terms.confidence,
    terms.rate_window,
    terms.steps_per_year,
    terms.currency,
    terms.usage_unit
from terms
left join unit_counts on terms.product_no = unit_counts.product_no
left join claim_counts on terms.product_no = claim_counts.product_no
order by terms.product
