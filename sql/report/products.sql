-- One row for each product, the one with most claims first. The first `most` get charts, and any with an alert
-- comes before those without.
with alerted as (
    select unnest(coalesce(from_json(products, '["varchar"]'), [product])) as product from alerts
),

ranked as (
    select
        *,
        row_number() over (order by claims desc, product asc) - 1 as place,
        row_number() over (
            order by product in (select alerted.product from alerted) desc, claims desc, product asc
        ) as priority
    from products
)

select
    ranked.*,
    ranked.product in (
        select units.product from units
        where units.terms is not null or units.warranty_end_date is not null
    ) as has_terms,
    (select settings.value ->> '$' from settings where settings.key = 'slice') as slice,
    (
        select from_json(settings.value, '["varchar"]') from settings
        where settings.key = 'slice_notes'
    ) as cautions,
    warranty_reserve.reserve,
    warranty_reserve.reserve_lower,
    warranty_reserve.reserve_upper,
    {% if only %}
        ranked.product = {{ only }} as is_charted
    {% else %}
        ranked.priority <= {{ most }} as is_charted
    {% endif %}
from ranked
left join warranty_reserve on ranked.product = warranty_reserve.product
order by ranked.place
