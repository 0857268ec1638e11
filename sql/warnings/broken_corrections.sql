-- Rows that cannot be read, and so leave an older version of themselves in force.
-- needs rows of: flaws
with broken as (
    select
        later.upload,
        later.source_row
    from claim_rows as later
    inner join claim_versions as older on later.claim_id = older.claim_id and later.upload > older.upload
    where later.is_broken and older.row_status is null
    union
    select
        later.upload,
        later.source_row
    from unit_rows as later
    inner join unit_versions as older on later.unit_id = older.unit_id and later.upload > older.upload
    where later.is_broken and older.row_status is null
)

select
    versions.source_file,
    format(
        '{:,} correction(s), the first in row {}, are unreadable or incomplete, so the older row stays in force. '
        || 'set_aside_rows says what is wrong.',
        count(*), min(broken.source_row)
    ) as message
from broken
inner join versions on broken.upload = versions.upload
group by versions.source_file
