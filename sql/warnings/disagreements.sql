-- Files of one run, or rows of one file, that say different things of one unit or claim, with no updated_at to decide.
-- needs rows of: row_statuses
with claim_losers as (
    select
        loser.upload,
        max(winner.upload) as overruled_by
    from claim_editions as loser
    inner join claim_version_statuses as verdict on loser.row_id = verdict.row_id and verdict.row_status = 'superseded'
    inner join claim_editions as winner on loser.claim_key = winner.claim_key and loser.stamp = winner.stamp
    inner join claim_standings on winner.row_id = claim_standings.row_id and claim_standings.wins
    group by loser.row_id, loser.upload
    having bool_and(
        loser.unit_id != winner.unit_id or loser.failure_date != winner.failure_date
        or coalesce(loser.cost != winner.cost or lower(loser.status) != lower(winner.status), false)
        or coalesce(folded(loser.failure_mode) != folded(winner.failure_mode), false)
    )
),

losers as (
    select * from claim_losers
    union all
    select
        upload,
        overruled_by
    from unit_version_statuses
    where row_status = 'superseded'
)

select
    loser.source_file,
    if(
        loser.upload = winner.upload,
        format('{:,} row(s) disagree with a later row of this file on the same unit or claim line.', count(*)),
        format('{:,} row(s) disagree with {}, which came in the same run.', count(*), winner.source_file)
    ) || ' The later one wins; an updated_at column would settle it.' as message
from losers
inner join versions as loser on losers.upload = loser.upload
inner join versions as winner on losers.overruled_by = winner.upload and loser.batch = winner.batch
group by loser.upload, loser.source_file, winner.upload, winner.source_file
