-- One row for each units row, with its fate so far: null for the version in force.
select
    row_id,
    upload,
    {% for column in columns %}
        {{ column.name }},
    {% endfor %}
    flaw as fate,
    flaw_detail as detail
from unit_rows
anti join unit_contests on unit_rows.row_id = unit_contests.row_id
union all by name
select * exclude (overruled_by) from unit_contests
