-- One row for each row of `source`, which has a product, an age and a way to name its unit, with that unit's place.
with given as not materialized ({{ source }}),

dated as not materialized (
    select
        *,
        rowid as unit,
        coalesce(in_service_date, assumed_sale_date) as sold_on
    from units
    where sold_on is not null
),

batches as (
    select
        product,
        sold_on,
        arg_max(unit, (last_age, -first_age, unit)) as unit
    from dated
    where {{ has_batches }}
    group by product, sold_on
),

windows as (
    select
        product,
        unit_id,
        unit_number,
        rowid as unit,
        if(row_number() over own = 1, '-inf'::double, first_age) as opens,
        coalesce(lead(first_age) over own, 'inf') as closes
    from units
    where {{ has_events }} and product in (select products.product from products where products.layout = 'events')
    window own as (partition by product, unit_id, unit_number order by first_age, rowid)
)

select
    given.place,
    dated.unit
from given
inner join dated on given.unit_id = dated.unit_id and given.product = dated.product
where given.batch_date is null
union all
select
    given.place,
    batches.unit
from given
inner join batches on given.product = batches.product and given.batch_date = batches.sold_on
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
