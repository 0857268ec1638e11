-- One row for each unit or batch that an entry of [[terms]] could fit. The latest that were sold come again for each
-- day of offer_days, as if they were sold on it: they are the mix that is now being sold.
with sold as not materialized (
    select
        {% for column in columns %}
            sold_units.{{ column.name }},
        {% endfor %}
        sold_units.row_id as unit_key,
        sold_units.unit_id,
        sold_units.product,
        sold_units.in_service_date,
        sold_units.production_date,
        sold_units.warranty_end_date - sold_units.in_service_date as end_age,
        coalesce(sold_units.quantity, 1) as quantity,
        'dated' as layout
    from sold_units
    union all by name
    select
        row_id as unit_key,
        product,
        in_service_date,
        quantity,
        'nevada' as layout
    from nevada_versions
    where row_status is null
),

sales as (
    select
        product,
        in_service_date,
        sum(sum(quantity)) over (partition by product order by in_service_date desc) - sum(quantity) as sold_later,
        max(in_service_date) over (partition by product) - in_service_date as days_before_last
    from sold
    where in_service_date <= getvariable('as_of')
    group by product, in_service_date
),

latest as (
    select * from sales
    where days_before_last < {{ recent_days }} or sold_later < {{ recent_units }}
)

select
    *,
    null::date as offered_on
from sold
union all by name
select
    sold.* replace (
        offer_days.offered_on as in_service_date,
        sold.production_date + (offer_days.offered_on - sold.in_service_date)::integer as production_date
    ),
    offer_days.offered_on
from sold
semi join latest on sold.product = latest.product and sold.in_service_date = latest.in_service_date
cross join offer_days
