-- Files of one run, or rows of one file, that say different things of one unit or claim, with no updated_at to decide.
-- A file with later dates is an update, and may change a claim's cost, status and mode without remark.
-- needs rows of: row_statuses
with extracts as (
    select
        parts.extract_no,
        parts.upload,
        parts.source_file,
        parts.member,
        parts.latest_date,
        versions.batch,
        coalesce(parts.member, parts.source_file) as name
    from parts
    inner join versions on parts.upload = versions.upload
    group by all
),

claim_losers as (
    select
        loser.extract_no,
        max(winner.extract_no) as overruled_by,
        any_value(loser.cost) as cost,
        bool_and(loser.unit_id != winner.unit_id or loser.failure_date != winner.failure_date) as is_another,
        bool_or(lower(loser.status) != lower(winner.status)) as has_moved_on
    from claim_editions as loser
    inner join claim_version_statuses as verdict on loser.row_id = verdict.row_id and verdict.row_status = 'superseded'
    inner join claim_editions as winner on loser.claim_key = winner.claim_key and loser.stamp = winner.stamp
    inner join claim_standings on winner.row_id = claim_standings.row_id and claim_standings.wins
    group by loser.row_id, loser.extract_no
    having bool_and(
        loser.unit_id != winner.unit_id or loser.failure_date != winner.failure_date
        or coalesce(loser.cost != winner.cost or lower(loser.status) != lower(winner.status), false)
        or coalesce(folded(loser.failure_mode) != folded(winner.failure_mode), false)
    )
),

losers as (
    select * from claim_losers
    union all by name
    select
        extract_no,
        overruled_by
    from unit_version_statuses
    where row_status = 'superseded'
)

select
    loser.source_file,
    format('{:,} row(s)', count(*))
    || coalesce(' of ' || loser.member, '')
    || coalesce(format(', with costs of {:,.2f},', sum(losers.cost)::double), '')
    || if(
        loser.extract_no = winner.extract_no,
        ' disagree with a later row of this file on the same unit or claim line.',
        format(' disagree with {}, which came in the same run.', winner.name)
    )
    || ' The later one wins; an updated_at column would settle it.' as message
from losers
inner join extracts as loser on losers.extract_no = loser.extract_no
inner join extracts as winner on losers.overruled_by = winner.extract_no and loser.batch = winner.batch
where
    loser.latest_date >= winner.latest_date or losers.is_another
    -- Within an archive, the files may as well hold different lines of the same claims.
    or loser.upload = winner.upload and losers.cost is not null and losers.has_moved_on is not true
group by loser.extract_no, loser.source_file, loser.member, winner.extract_no, winner.name
