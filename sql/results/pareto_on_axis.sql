-- One row for each product, mode and point of one axis: pareto_by_age or pareto_by_date.
with totals as (
    select * from {{ curves }}
    where failure_mode = '(all)'
)

select
    modes.product,
    modes.failure_mode,
    modes.{{ point }},
    modes.mcf / nullif(totals.mcf, 0) as mcf_share,
    modes.rate / nullif(totals.rate, 0) as rate_share,
    modes.cost_mcf / nullif(totals.cost_mcf, 0) as cost_share,
    -- Rounded, so that modes whose curves are equal share a rank whatever the order of their sums.
    rank() over (
        partition by modes.product, modes.{{ point }} order by round(modes.mcf / nullif(totals.mcf, 0), 12) desc
    ) as rank
from {{ curves }} as modes
inner join totals on modes.product = totals.product and modes.{{ point }} = totals.{{ point }}
where modes.failure_mode != '(all)'
