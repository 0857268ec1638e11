-- One row for each set of units that the entries of [[terms]] judge alike: which entries fit them, and which cannot
-- tell for want of a production_date.
with judged as (
    select
        quantity,
        [
            {% for entry in entries %}
                coalesce({{ entry.condition }}, false),
            {% endfor %}
            false
        ] as fits,
        [
            {% for entry in entries %}
                production_date is null and ({{ entry.condition }}) is null and {{ entry.asks_build }},
            {% endfor %}
            false
        ] as is_untold
    from terms_candidates
    where offered_on is null and in_service_date is not null
)

select
    fits,
    is_untold,
    sum(quantity) as units
from judged
group by fits, is_untold
