-- One row for each product, the one with most claims first: its trend, and its three leading modes with theirs.
with trends as ({{ trends }}),

modes as ({{ modes }}),

leaders as (
    select
        modes.product,
        list(
            { 'name': modes.failure_mode, 'share': modes.claim_share, 'trend': trends.trend } order by modes.rank
        )[1:3] as leading_modes
    from modes
    left join trends on modes.product = trends.product and modes.failure_mode = trends.failure_mode
    group by modes.product
    having bool_or(modes.failure_mode != '(unknown)')
)

select
    products.*,
    trends.beta,
    trends.trend,
    leaders.leading_modes
from products
left join trends on products.product = trends.product and trends.failure_mode = '(all)'
left join leaders on products.product = leaders.product
order by products.claims desc, products.product asc
