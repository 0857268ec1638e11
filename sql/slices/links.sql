-- One row for each row of `source`, which has a product, an age and a way to name its unit, with that unit's place.
with given as not materialized ({{ source }})
{% if has_events %}
    , windows as (  -- noqa: LT04
        select
            product,
            unit_id,
            unit_number,
            rowid as unit,
            if(row_number() over own = 1, '-inf'::double, first_age) as opens,
            coalesce(lead(first_age) over own, 'inf') as closes
        from units
        where product in (select products.product from products where products.layout = 'events')
        window own as (partition by product, unit_id, unit_number order by first_age, rowid)
    )
{% endif %}

select
    given.place,
    units.rowid as unit
from given
inner join units on given.unit_id = units.unit_id and given.product = units.product
where given.batch_date is null and units.first_age is not null
{% if has_events %}
    and coalesce(units.in_service_date, units.assumed_sale_date) is not null
    union all
    select
        given.place,
        windows.unit
    from given
    inner join windows
        on
            given.product = windows.product and given.unit_id is not distinct from windows.unit_id
            and given.unit_number is not distinct from windows.unit_number
            and given.age > windows.opens and given.age <= windows.closes
{% endif %}
{% if has_batches %}
    union all
    select
        given.place,
        batches.unit
    from given
    inner join (
        select
            product,
            coalesce(in_service_date, assumed_sale_date) as sold_on,
            arg_max(rowid, (last_age, -first_age, rowid)) as unit
        from units
        where first_age is not null
        group by all
    ) as batches on given.product = batches.product and given.batch_date = batches.sold_on
{% endif %}
