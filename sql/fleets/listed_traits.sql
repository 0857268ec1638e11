-- One row: for each further column of the event lists, whether it describes units and not claims. Then no unit has two
-- values, and some unit has one on a row that is no claim, unless there is no such row.
with by_unit as (
    select
        {% for column in columns %}
            count(distinct {{ column.name }}) as values_{{ loop.index }},
            count({{ column.name }}) filter (where event != 'claim') as apart_{{ loop.index }},
        {% endfor %}
        count(*) filter (where event != 'claim') as other_rows
    from event_versions
    where row_status is null
    group by unit_key
)

select
    count(*) as units
    {% for column in columns %}
        , max(values_{{ loop.index }}) = 1  -- noqa: LT04
        and (max(apart_{{ loop.index }}) > 0 or max(other_rows) = 0) as is_trait_{{ loop.index }}
    {% endfor %}
from by_unit
