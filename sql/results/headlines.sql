-- One row for each product, the one with most claims first: its trend, and its three leading modes with theirs.
with trends as (
    -- Where the two methods point opposite ways, as on a bathtub, no one power law describes the curve.
    select
        product,
        failure_mode,
        any_value(beta) filter (where method = 'mle') as beta,
        if(
            bool_or(trend = 'improving') and bool_or(trend = 'wearing_out'),
            'mixed',
            any_value(trend) filter (where method = 'mle')
        ) as trend
    from power_law_fits
    group by product, failure_mode
),

modes as (
    select
        product,
        failure_mode,
        sum(quantity) / sum(sum(quantity)) over (partition by product) as share
    from claims
    group by product, failure_mode
),

leaders as (
    select
        modes.product,
        list(
            { 'name': modes.failure_mode, 'share': modes.share, 'trend': trends.trend }
            order by modes.share desc, modes.failure_mode asc
        )[1:3] as leading_modes
    from modes
    left join trends on modes.product = trends.product and modes.failure_mode = trends.failure_mode
    group by modes.product
    having bool_or(modes.failure_mode != '(unknown)')
)

select
    products.product,
    products.as_of,
    products.units,
    products.claims,
    trends.beta,
    trends.trend,
    leaders.leading_modes
from products
left join trends on products.product = trends.product and trends.failure_mode = '(all)'
left join leaders on products.product = leaders.product
order by products.claims desc, products.product asc
