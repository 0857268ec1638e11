-- The rows of pareto_by_date for the products that have no units: shares of counts, at the end of each month.
with totals as (
    select * from claims_by_month
    where failure_mode = '(all)'
)

select
    modes.product,
    modes.failure_mode,
    least(last_day(modes.month), products.as_of) as date,
    modes.claims_to_date / nullif(totals.claims_to_date, 0) as mcf_share,
    modes.claims / nullif(totals.claims, 0) as rate_share,
    modes.cost_to_date / nullif(totals.cost_to_date, 0) as cost_share,
    rank() over (partition by modes.product, modes.month order by modes.claims_to_date desc) as rank
from claims_by_month as modes
inner join totals on modes.product = totals.product and modes.month = totals.month
inner join products on modes.product = products.product
where modes.failure_mode != '(all)'
