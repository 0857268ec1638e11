-- One row for each units row that may be a version of another.
-- materialized: view
with repeated as (
    select hash(unit_id) as digest
    from unit_rows
    where not is_broken
    group by digest
    having count(*) > 1
)

select * from unit_rows
where not is_broken and hash(unit_id) in (select repeated.digest from repeated)
