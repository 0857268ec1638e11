-- One row for each point of the chart by build month. One that few of its month's units have reached is left out, as
-- is one whose units were not observed from their sale.
with sized as (
    select
        *,
        max(at_risk) over (partition by product, failure_mode, production_month) as units,
        max(months_in_service) over (partition by product) as oldest
    from cohort_rates
)

select
    drawn.place,
    sized.failure_mode,
    sized.months_in_service,
    sized.production_month,
    sized.at_risk,
    sized.claims_per_1000,
    sized.claims_per_1000_lower,
    sized.claims_per_1000_upper
from sized
inner join drawn on sized.product = drawn.product and sized.failure_mode = drawn.failure_mode
where
    ({{ by_mode }} or drawn.series = 0)
    and (sized.months_in_service in (3, 6, 12, 24, 36) or sized.months_in_service = 1 and sized.oldest < 12)
    and sized.at_risk >= {{ mature_share }} * sized.units and coalesce(sized.observed_share, 1) >= {{ whole_record }}
