-- Claims thin out well before as_of: the last stretch has under a quarter of what the 180 days before it promise.
-- Over a longer stretch a product may truly have improved, so there the claims must have all but stopped.
with days as (
    select
        claims.product_no,
        if(
            if(claims.report_date is null, 'failure_date', 'report_date') in parts.by_month,
            least(last_day(greatest(claims.report_date, claims.failure_date)), getvariable('as_of')),
            greatest(claims.report_date, claims.failure_date)
        ) as day_seen,
        sum(claims.quantity) as claims
    from counting_claims as claims
    inner join parts on claims.row_id // 4294967296 = parts.part
    where claims.product_no in (select terms.product_no from terms where terms.layout = 'dated')
    group by all
),

stretches as (
    select
        *,
        lead(day_seen) over (partition by product_no order by day_seen) as next_day,
        sum(claims) over (partition by product_no order by day_seen range 179 preceding) as claims_before,
        least(180, greatest(30, 1 + day_seen - min(day_seen) over (partition by product_no))) as days_before,
        sum(claims) over (partition by product_no order by day_seen desc) - claims as claims_after,
        sum(claims) over (partition by product_no) as all_claims,
        1 + day_seen - min(day_seen) over (partition by product_no) as days_so_far
    from days
),

covered as (
    -- The last day on which a tenth of the units were still at risk; a fleet that has run out is no stale feed.
    select
        product_no,
        date '1970-01-01' + quantile_disc(first_step + exit_age, 0.9)::integer as last_covered
    from unit_spans
    where row_status is null and in_service_date is not null
    group by product_no
),

expected as (
    select
        stretches.*,
        terms.product,
        terms.as_of,
        covered.last_covered - stretches.day_seen as quiet_days,
        greatest(
            if(stretches.claims_before >= 5, stretches.claims_before / stretches.days_before, 0),
            if(stretches.next_day is null, (stretches.all_claims - 1) / greatest(stretches.days_so_far, 30), 0)
        ) * (covered.last_covered - stretches.day_seen) as promised
    from stretches
    inner join terms on stretches.product_no = terms.product_no
    inner join covered on stretches.product_no = covered.product_no
)

select
    product,
    format(
        'Claims thin out after {}, well before as_of ({}): {:.0f} have come since, where about {:.0f} were to be '
        || 'expected. If the claims feed is stale or the year mistyped, every curve and the reserve are too low: '
        || 'load the missing claims, or set as_of to the last day that they cover.',
        day_seen, as_of, claims_after, promised
    ) as message
from expected
where
    quiet_days >= if(claims_after = 0, 14, 45)
    and promised >= if(claims_after = 0, 7, 40)
    and claims_after < promised / if(quiet_days <= 180, 4, 50)
qualify row_number() over (partition by product order by promised - 4 * claims_after desc, day_seen asc) = 1
