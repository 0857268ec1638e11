-- One row: the day that as_of defaults to, and the first day on which a date in the files stops being in the future.
with days as (
    select distinct
        coalesce(report_date, failure_date) as day_seen,
        true as is_claim
    from claim_versions
    where row_status is null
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
        -- A chart's open month grows by a day each day.
        (
            select max(getvariable('today') + 1) from nevada_versions
            where nevada_versions.end_date = date_trunc('month', getvariable('today'))
        )
    ) as next_day
from days
