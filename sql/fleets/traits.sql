-- One row for each unit, with the columns by which units are compared. In an event list any of its rows may give them.
select
    {% for trait in traits %}
        {{ trait.of_units }} as trait_{{ loop.index0 }},
    {% endfor %}
    row_id as unit_key
from unit_versions
where row_status is null
union all
select
    {% for trait in traits %}
        arg_min({{ trait.of_events }}, row_id) as trait_{{ loop.index0 }},
    {% endfor %}
    unit_key
from event_versions
where row_status is null
group by unit_key
