-- One row for each product and mode. `most` of a product's modes are drawn apart: its three commonest, then its
-- costliest, then those with a sure defect, then those with an alert, then the next commonest.
with totals as ({{ modes }}),

trends as ({{ trends }}),

defects as ({{ defects }}),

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
        defects.product is not null as has_defect,
        curved.product is not null as has_curve,
        totals.cost > 0 and totals.cost = max(totals.cost) over (partition by totals.product) as is_costliest
    from totals
    left join curved on totals.product = curved.product and totals.failure_mode = curved.failure_mode
    left join alerted on totals.product = alerted.product and totals.failure_mode = alerted.failure_mode
    left join defects on totals.product = defects.product and totals.failure_mode = defects.failure_mode
)

select
    ranked.* exclude (p_value, has_defect, has_curve, is_costliest),
    trends.beta,
    trends.beta_lower,
    trends.beta_upper,
    if(ranked.has_defect, 'new_defect', trends.trend) as trend,
    ranked.has_curve and row_number() over (
        partition by ranked.product
        order by
            ranked.has_curve desc,
            ranked.rank <= 3 desc,
            ranked.is_costliest is true desc,
            ranked.has_defect desc,
            ranked.p_value asc nulls last,
            ranked.rank asc
    ) <= {{ most }} as is_drawn
from ranked
left join trends on ranked.product = trends.product and ranked.failure_mode = trends.failure_mode
