-- One row for each product and band of usage rates: the units whose latest reading puts them there. The bands are
-- a round number wide, and about 30 of them reach the 99th percentile.
with readings as (
    select
        product,
        unit_id,
        age,
        usage
    from usage_readings
    union all
    select
        product,
        coalesce(unit_id, concat(source_file, source_row)) as unit_id,
        age,
        usage
    from claims
    where usage is not null
),

rates as (
    select
        product,
        max((age, usage / age))[2] as rate
    from readings
    where age > 0
    group by product, unit_id
),

spans as (
    select
        product,
        count(*) as population,
        quantile_disc(rate, 0.99) / 30 as least_width,
        10 ** floor(log10(nullif(least_width, 0))) as decade,
        ceil(least_width / decade) * decade as width
    from rates
    group by product
)

select
    products.place,
    floor(rates.rate / spans.width)::bigint as band,
    spans.width,
    spans.population,
    count(*) as units
from rates
inner join spans on rates.product = spans.product
inner join report_products as products on rates.product = products.product
where products.is_charted and rates.rate < 31 * spans.width
group by all
