-- What expectations/results.json checks before a publication. Each column is filled on the rows that it is about.
with rises as (
    select
        *,
        coalesce(mcf - lag(mcf, 1, 0) over curve, -1) as rise,
        cost_mcf - lag(cost_mcf, 1, 0) over curve as cost_rise
    from curve_steps
    window curve as (partition by product, failure_mode, axis order by point)
),

points as (
    select
        product,
        axis,
        min(least(rise, cost_rise)) as least_rise,
        abs(sum(if(failure_mode = '(all)', -rise, rise))) / greatest(max(mcf), 1) as mode_gap,
        sum(claims) filter (where failure_mode = '(all)') as claims
    from rises
    group by product, axis, point
)

select
    min(points.least_rise) as least_rise,
    max(points.mode_gap) as mode_gap,
    sum(points.claims) - any_value(products.claims) as claim_gap
from points
inner join products on points.product = products.product
group by points.product, points.axis
union all by name
select
    rows_read - rows_used - rows_set_aside - rows_superseded as row_gap,
    cost_read - cost_used - cost_set_aside - cost_superseded as cost_gap
from uploads
where status = 'loaded'
union all by name
select
    sum(rows_set_aside) - (select count(*) from set_aside_rows) as set_aside_gap,
    sum(cost_used) - (select coalesce(sum(claims.cost), 0) from claims where not claims.cost_imputed)
    - (select coalesce(sum(other_claims.cost), 0) from other_claims)
    - (select coalesce(sum(claim_lines.cost), 0) from claim_lines where claim_lines.is_recovery) as ledger_gap
from uploads
