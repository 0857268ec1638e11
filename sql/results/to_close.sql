-- One row for each liability of each product, with its payments by month, as a close keeps it.
with schedules as (
    select
        product,
        liability,
        list(month order by month) as months,
        list(payment order by month) as payments
    from payment_forecast
    group by product, liability
)

select
    liabilities.*,
    products.as_of,
    schedules.months,
    schedules.payments,
    coalesce(warranty_reserve.discount_rate, 0) as discount_rate
from liabilities
inner join products on liabilities.product = products.product
left join warranty_reserve on liabilities.product = warranty_reserve.product
left join schedules on liabilities.product = schedules.product and liabilities.liability = schedules.liability
order by liabilities.product, liabilities.liability
