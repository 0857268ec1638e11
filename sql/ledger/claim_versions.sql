-- One row for each claims row, with its fate so far: null for the lines in force.
select
    row_id,
    upload,
    source_row,
    row_id as claim_key,
    {% for column in columns %}
        {{ column.name }},
    {% endfor %}
    flaw as fate,
    flaw_detail as detail
from claim_rows
anti join claim_contests on claim_rows.row_id = claim_contests.row_id
union all by name
select * from claim_contests
