-- When the reserves will be paid.
select
    payment_forecast.*,
    products.currency
from payment_forecast
inner join products on payment_forecast.product = products.product
order by payment_forecast.product, payment_forecast.liability, payment_forecast.month
