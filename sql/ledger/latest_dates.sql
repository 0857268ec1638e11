-- One row: the day that as_of defaults to, and the first day on which a date in the files stops being in the future.
with claimed as (
    select distinct
        coalesce(claim_versions.report_date, claim_versions.failure_date) as day_seen,
        if(claim_versions.report_date is null, 'failure_date', 'report_date') in parts.by_month as is_by_month
    from claim_versions
    inner join parts on claim_versions.row_id // 4294967296 = parts.part
    where claim_versions.row_status is null
),

days as (
    select
        if(
            is_by_month and date_trunc('month', day_seen) <= getvariable('today'),
            least(last_day(day_seen), getvariable('today')),
            day_seen
        ) as day_seen,
        true as is_claim
    from claimed
    union all
    select
        if(end_date <= getvariable('today'), least(last_day(end_date), getvariable('today')), end_date) as day_seen,
        true as is_claim
    from nevada_versions
    where row_status is null
    union all
    select distinct
        in_service_date as day_seen,
        false as is_claim
    from unit_versions
    where row_status is null
)

select
    max(day_seen) filter (where is_claim and day_seen <= getvariable('today')) as last_claim,
    max(day_seen) filter (where day_seen <= getvariable('today')) as last_day_seen,
    least(
        min(day_seen) filter (where day_seen > getvariable('today')),
        -- An open month grows by a day each day.
        (
            select max(getvariable('today') + 1) from claimed
            where claimed.is_by_month and last_day(claimed.day_seen) = last_day(getvariable('today'))
        ),
        (
            select max(getvariable('today') + 1) from nevada_versions
            where nevada_versions.end_date = date_trunc('month', getvariable('today'))
        )
    ) as next_day
from days
