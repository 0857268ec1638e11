-- Claims or readings that miss their units only by leading zeros or letter case, or that miss them in large numbers.
-- needs rows of: row_statuses
with missing as (
    select
        upload,
        unit_id
    from claim_versions
    where row_id in (select row_statuses.row_id from row_statuses where row_statuses.row_status = 'unknown_unit')
    union all
    select
        upload,
        unit_id
    from usage_rows
    where row_id in (select row_statuses.row_id from row_statuses where row_statuses.row_status = 'unknown_unit')
),

near as (
    select
        ltrim(lower(unit_id), '0') as loose_id,
        min(unit_id) as unit_id
    from unit_spans
    where ltrim(lower(unit_id), '0') in (select ltrim(lower(missing.unit_id), '0') from missing)
    group by loose_id
),

counted as (
    select
        versions.source_file,
        versions.rows_read,
        count(*) as unknown_rows,
        count(near.unit_id) as near_misses,
        min([missing.unit_id, near.unit_id]) filter (where near.unit_id is not null) as example
    from missing
    inner join versions on missing.upload = versions.upload
    left join near on ltrim(lower(missing.unit_id), '0') = near.loose_id
    group by versions.source_file, versions.rows_read
)

select
    source_file,
    if(
        near_misses > 0,
        format(
            '{:,} row(s) miss their units only by leading zeros or letter case, such as {} for {}. Ids are text: '
            || 'export them as text, spelled alike in both files.',
            near_misses, example[1], example[2]
        ),
        format(
            '{:,} of its {:,} rows belong to no known unit and do not count. They will once their units are loaded.',
            unknown_rows, rows_read
        )
    ) as message
from counted
where near_misses > 0 or unknown_rows > 0.05 * rows_read
