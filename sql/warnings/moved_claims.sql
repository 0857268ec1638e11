-- Claims that a later file puts on another unit: a correction, or two sources that use the same ids.
-- needs rows of: claim_editions
with moved as (
    select
        min(claim_id) as claim_id,
        arg_max(upload, edition) as upload
    from claim_editions
    where not has_conflict
    group by claim_key
    having min(unit_id) != max(unit_id)
)

select
    versions.source_file,
    format(
        '{:,} claim(s), such as {}, moved to another unit. If these are different claims from different senders, '
        || 'give each sender''s files a source in [[files]].',
        count(*), min(moved.claim_id)
    ) as message
from moved
inner join versions on moved.upload = versions.upload
group by versions.source_file
