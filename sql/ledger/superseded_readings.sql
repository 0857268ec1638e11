-- One row for each reading that loses to another of the same unit and day.
with repeated as (
    select hash(unit_id, reading_date) as digest
    from usage_rows
    where not is_broken
    group by digest
    having count(*) > 1
),

ranked as (
    select
        row_id,
        row_number() over (partition by unit_id, reading_date, extract_no, usage order by row_id) > 1 as is_copy,
        row_number() over (partition by unit_id, reading_date order by extract_no desc, usage desc, row_id asc) as place
    from usage_rows
    where not is_broken and hash(unit_id, reading_date) in (select repeated.digest from repeated)
)

select
    row_id,
    if(is_copy, 'duplicate', 'superseded') as row_status
from ranked
where place > 1
