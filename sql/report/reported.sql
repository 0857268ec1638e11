-- One row for each product and month of reporting, over the two years up to as_of.
select
    products.place,
    date_trunc('month', coalesce(claims.report_date, claims.failure_date))::date as month,
    sum(claims.quantity)::bigint as claims
from claims
inner join report_products as products on claims.product = products.product
where
    products.is_charted
    and coalesce(claims.report_date, claims.failure_date) >= date_trunc('month', products.as_of) - interval 23 month
group by all
