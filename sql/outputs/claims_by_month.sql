-- One row for each month and mode of a product that has no units, from that mode's first claim to the product's last.
-- needs rows of: lone_products
with counted as (
    select
        lone_products.product,
        counting_claims.failure_mode,
        date_trunc('month', counting_claims.failure_date)::date as month,
        sum(counting_claims.quantity) as claims,
        sum(counting_claims.cost) as cost
    from counting_claims
    inner join lone_products on counting_claims.product_no = lone_products.product_no
    group by all
),

with_totals as (
    select * from counted
    union all
    select
        product,
        '(all)' as failure_mode,
        month,
        sum(claims) as claims,
        sum(cost) as cost
    from counted
    group by all
),

every_month as (
    select
        product,
        failure_mode,
        bool_or(cost is not null) as has_costs,
        unnest(generate_series(min(month), max(max(month)) over (partition by product), interval 1 month))::date
            as month
    from with_totals
    group by product, failure_mode
),

filled as (
    select
        every_month.* exclude (has_costs),
        coalesce(with_totals.claims, 0) as claims,
        if(every_month.has_costs, coalesce(with_totals.cost, 0), null) as cost
    from every_month
    left join with_totals
        on
            every_month.product = with_totals.product and every_month.failure_mode = with_totals.failure_mode
            and every_month.month = with_totals.month
)

select
    *,
    sum(claims) over so_far as claims_to_date,
    sum(cost) over so_far as cost_to_date
from filled
window so_far as (partition by product, failure_mode order by month)
order by product, failure_mode, month
