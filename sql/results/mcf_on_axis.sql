-- One row for each product, mode and point of one axis: mcf_by_age or mcf_by_date, or half of mcf_by_system.
-- Only the points at which a curve has claims are stored, and each holds until the next.
with spread as (
    select
        *,
        unnest(range(point, next_point)) as place
    from {{ steps }}
    where axis = {{ axis }}
),

dense as (
    select
        spread.* exclude (claims),
        risk_sets.age,
        risk_sets.date,
        risk_sets.elapsed,
        risk_sets.at_risk,
        products.steps_per_year,
        products.rate_window,
        products.rate_window // 2 as reach,
        case when spread.place = spread.point then spread.claims else 0 end as claims
    from spread
    inner join risk_sets
        on
            spread.product = risk_sets.product and spread.axis = risk_sets.axis and spread.place = risk_sets.point
            and spread.cover = risk_sets.cover
    inner join products on spread.product = products.product
),

sloped as (
    select
        *,
        case
            when lag(mcf, reach) over curve is null or lead(mcf, reach) over curve is null then null
            when lag(mcf, reach) over curve = lead(mcf, reach) over curve then 0
            else regr_slope(mcf, elapsed) over (curve rows between reach preceding and reach following)
        end as rate
    from dense
    window curve as (partition by product, {{ series }} order by place)
)

select
    *,
    cost_mcf / nullif(elapsed, 0) as cost_per_time,
    rate * steps_per_year as annual_rate
from sloped
