-- One row for each product, mode, axis and step back from the curve's last point.
with spread as (
    select
        product,
        failure_mode,
        axis,
        unnest(range(point, next_point)) as place,
        max(mcf) over (partition by product, failure_mode, axis) - mcf as mcf
    from curve_steps
),

points as (
    select
        *,
        max(elapsed) over (partition by product, axis) - elapsed as time_back
    from risk_sets
    where cover = 0
)

select
    spread.product,
    spread.failure_mode,
    spread.axis,
    points.time_back,
    spread.mcf
from spread
inner join points on spread.product = points.product and spread.axis = points.axis and spread.place = points.point
