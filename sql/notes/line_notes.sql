-- One row for each line of a claim whose lines differ in their notes, with all of those. Others need no copy of theirs.
with lines as (
    select
        row_id,
        claim_key,
        note
    from own_notes
    where claim_key in (select claim_version_statuses.claim_key from claim_version_statuses)
),

first_mentions as (
    select
        claim_key,
        note,
        min(row_id) as row_id
    from lines
    group by claim_key, note
),

differing as (
    select
        claim_key,
        string_agg(note, ' | ' order by row_id) as notes
    from first_mentions
    group by claim_key
    having count(*) > 1
)

select
    lines.row_id,
    differing.notes
from lines
inner join differing on lines.claim_key = differing.claim_key
