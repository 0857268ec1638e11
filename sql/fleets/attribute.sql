-- One row for each value of a compare_by column.
select
    {{ column.name }} as value,
    row_number() over (order by {{ column.name }}) - 1 as code
from unit_traits
where {{ column.name }} is not null
group by {{ column.name }}
