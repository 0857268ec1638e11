-- One row for each cover that a mode has of its own: on every unit, or by [[terms]] on so many of them.
with termed as (
    select
        product,
        mode_limits::varchar as limits,
        sum(quantity)::bigint as units
    from units
    where mode_limits is not null
    group by all
),

spelled as (
    select
        termed.product,
        termed.units,
        unnest(from_json(product_settings.mode_groups, '[["varchar"]]')) as modes,
        unnest(from_json(termed.limits, '[["double"]]')[1]) as age_limit,
        unnest(from_json(termed.limits, '[["double"]]')[2]) as usage_limit
    from termed
    inner join product_settings on termed.product = product_settings.product
)

select
    product,
    failure_mode,
    age_limit,
    usage_limit,
    null::bigint as units
from mode_covers
union all
select
    product,
    array_to_string(modes, ', ') as failure_mode,
    age_limit,
    usage_limit,
    sum(units)::bigint as units
from spelled
where coalesce(age_limit, usage_limit) is not null
group by all
