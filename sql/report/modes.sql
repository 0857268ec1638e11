-- One row for each product and mode. `most` of a product's modes are drawn apart: its three commonest, then its
-- costliest, then those with an alert, then the next commonest.
with totals as (
    select
        product,
        failure_mode,
        sum(quantity)::bigint as claims,
        sum(cost)::double as cost
    from claims
    group by product, failure_mode
),

curved as (
    select distinct
        product,
        failure_mode
    from curve_steps
    where point = 0 and failure_mode != '(other)'
),

alerted as (
    select
        product,
        failure_mode,
        min(p_value) as p_value
    from alerts
    group by product, failure_mode
),

ranked as (
    select
        totals.*,
        alerted.p_value,
        curved.product is not null as has_curve,
        totals.claims / sum(totals.claims) over (partition by totals.product) as claim_share,
        totals.cost / nullif(sum(totals.cost) over (partition by totals.product), 0) as cost_share,
        row_number() over (partition by totals.product order by totals.claims desc, totals.failure_mode asc) as rank,
        totals.cost > 0 and totals.cost = max(totals.cost) over (partition by totals.product) as is_costliest
    from totals
    left join curved on totals.product = curved.product and totals.failure_mode = curved.failure_mode
    left join alerted on totals.product = alerted.product and totals.failure_mode = alerted.failure_mode
)

select
    ranked.* exclude (p_value, has_curve, is_costliest),
    fits.alpha,
    fits.beta,
    fits.beta_lower,
    fits.beta_upper,
    fits.trend,
    ranked.has_curve and row_number() over (
        partition by ranked.product
        order by
            ranked.has_curve desc,
            ranked.rank <= 3 desc,
            ranked.is_costliest is true desc,
            ranked.p_value asc nulls last,
            ranked.rank asc
    ) <= {{ most }} as is_drawn
from ranked
left join power_law_fits as fits
    on ranked.product = fits.product and ranked.failure_mode = fits.failure_mode and fits.method = 'mle'
