-- One row for each product with readings: its median rate of usage, and the highest that a lone reading may imply.
-- materialized: view
with quartiles as (
    select
        product_no,
        count(*) as readings,
        quantile_cont(ln(rate), [0.25, 0.5, 0.75]) as log_rate
    from reading_rates
    where rate > 0
    group by product_no
)

select
    product_no,
    exp(log_rate[2]) as typical_rate,
    case
        when readings >= 30 then exp(log_rate[2] + greatest(ln(6), 4.5 * (log_rate[3] - log_rate[1]) / 1.349))
    end as highest_rate
from quartiles
