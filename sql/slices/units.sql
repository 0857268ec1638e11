-- One row for each published unit in service, in the columns of fleets/units.sql. `place` is its row in the table.
with contracted as (
    select
        product,
        unit_id,
        min(contract_date) as contract_date,
        if(count(price) = count(*), sum(price)::double, 'nan') as price
    from contracts
    group by product, unit_id
),

owners as (
    select
        resumed.product,
        resumed.unit_id,
        min(resumed.rowid) as owner
    from units as resumed
    where resumed.quantity = 0 and resumed.unit_id is not null
    group by resumed.product, resumed.unit_id
)

select
    {% if has_terms %}
        coalesce(floor(units.base_age_limit), 'inf') as base_age,
        coalesce(units.base_usage_limit, 'inf') as base_usage,
        coalesce((contracted.contract_date - date '1970-01-01')::double, 'inf') as contract_step,
        coalesce(contracted.price, 0) as contract_price,
    {% endif %}
    {% for group in range(mode_groups) %}
        coalesce(floor((units.mode_limits ->> '$[0][{{ group }}]')::double), 'nan') as mode_age_{{ group + 1 }},
        coalesce((units.mode_limits ->> '$[1][{{ group }}]')::double, 'nan') as mode_usage_{{ group + 1 }},
    {% endfor %}
    units.rowid as place,
    units.first_age as entry,
    units.last_age as exit,
    units.quantity::double as quantity,
    if(units.unit_id is null or products.layout != 'events', units.quantity, 1)::double as weight,
    case products.layout
        when 'dated' then coalesce(units.in_service_date, units.assumed_sale_date) - date '1970-01-01'
        when 'nevada' then date_diff('month', date '1970-01-01', units.in_service_date)
        else 0
    end::bigint as start,
    units.unit_id is null or weight != 1 as is_counted,
    coalesce(owners.owner, -1) as owner,
    coalesce(units.end_age, 'inf') as end_age,
    coalesce(if(products.layout = 'events', units.age_limit, floor(units.age_limit)), 'inf') as age_limit,
    coalesce(units.usage_limit, 'inf') as usage_limit,
    coalesce(date_diff('month', date '1970-01-01', units.production_date), -9223372036854775808)::bigint
        as production_month
from units
inner join products on units.product = products.product
left join owners on units.product = owners.product and units.unit_id = owners.unit_id
{% if has_terms %}
    left join contracted on units.product = contracted.product and units.unit_id = contracted.unit_id  -- noqa: ST11
{% endif %}
where units.first_age is not null
