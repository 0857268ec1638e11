-- One row for each of about `most` claims of a product that have a usage. The sample is even, and alike in each run.
with counts as (
    select
        product,
        count(*) as population
    from claims
    where usage is not null
    group by product
),

sampled as (
    select
        claims.product,
        claims.failure_mode,
        claims.age,
        claims.usage,
        counts.population
    from claims
    inner join counts on claims.product = counts.product
    where
        claims.usage is not null
        and hash(claims.unit_id, claims.failure_date, claims.age, claims.usage) % counts.population < {{ most }}
)

select
    products.place,
    sampled.age,
    sampled.usage,
    sampled.failure_mode,
    sampled.population
from sampled
inner join report_products as products on sampled.product = products.product
where products.is_charted
