-- One row for each of a product's five costs that lie furthest above their modes' others: over ten times the median,
-- and beyond what the highest of so many lognormal costs would reach.
with priced as not materialized (
    select
        *,
        ln(cost::double / quantity) as log_cost
    from counting_claims
    where cost > 0 and quantity > 0 and not cost_imputed
),

spreads as (
    select
        product_no,
        failure_mode,
        count(*) as claims,
        quantile_cont(log_cost, [0.25, 0.5, 0.75]) as quartiles
    from priced
    group by product_no, failure_mode
    having count(*) >= 8
)

select
    priced.product_no,
    priced.row_id,
    priced.failure_mode,
    priced.is_open,
    priced.cost::double as cost,
    exp(spreads.quartiles[2]) * priced.quantity as usual
from priced
inner join spreads on priced.product_no = spreads.product_no and priced.failure_mode = spreads.failure_mode
where
    priced.log_cost - spreads.quartiles[2]
    > greatest(ln(10), (sqrt(2 * ln(spreads.claims)) + 0.5) * (spreads.quartiles[3] - spreads.quartiles[1]) / 1.349)
qualify row_number() over (partition by priced.product_no order by priced.cost desc, priced.row_id asc) <= 5
