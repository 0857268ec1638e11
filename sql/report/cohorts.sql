-- One row for each cell of a heat map: at most `months` evenly spaced months in service.
with strides as (
    select
        product,
        ceil(max(months_in_service) / {{ months }})::integer as stride
    from cohort_rates
    where failure_mode = '(all)'
    group by product
),

wanted as (
    select * from drawn
    where
        {{ by_mode }} or series = 0 or exists (
            select 1 from alerts
            where
                alerts.product = drawn.product
                and alerts.failure_mode = drawn.failure_mode
                and alerts.kind = 'production_month'
        )
)

select
    wanted.place,
    wanted.failure_mode,
    rates.production_month,
    rates.months_in_service,
    strides.stride,
    rates.at_risk,
    rates.claims_per_1000
from cohort_rates as rates
inner join wanted on rates.product = wanted.product and rates.failure_mode = wanted.failure_mode
inner join strides on rates.product = strides.product
where (rates.months_in_service - 1) % strides.stride = 0
