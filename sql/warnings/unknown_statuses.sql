-- Statuses that neither their words nor the settings explain, and claim types that look like another liability.
with lines as not materialized (
    select
        lines_in_force.*,
        claim_versions.status,
        claim_versions.claim_type
    from lines_in_force
    inner join claim_versions on lines_in_force.row_id = claim_versions.row_id
    where lines_in_force.exclusion is null
),

statuses as (
    select
        min(status) as status,
        count(*) as row_count,
        coalesce(sum(cost), 0)::double as cost,
        count(*) over () as others
    from lines
    where has_unknown_status
    group by lower(status)
    qualify row_number() over (order by sum(cost) desc, count(*) desc, lower(status) asc) <= 10
),

types as (
    select
        min(claim_type) as claim_type,
        count(*) as row_count,
        coalesce(sum(cost), 0)::double as cost
    from lines
    where kind = 'failure' and regexp_matches(claim_type, '(?i)good ?will|kulanz|recall|campaign|r(ü|ue)ckruf')
    group by lower(claim_type)
)

select
    format(
        'The status "{}" is not known{}, so its {:,} row(s), with costs of {:,.2f}, count as paid. List it under '
        || '`paid` or `open` in [claims], or under `status` in [claims.exclude].',
        status, if(others > 10, format(' (one of {:,})', others), ''), row_count, cost
    ) as message
from statuses
union all
select
    format(
        'The claim type "{}" counts as failures in cover: {:,} row(s), with costs of {:,.2f}. If they are not, list it '
        || 'under `goodwill` or `recall` in [claims.types].',
        claim_type, row_count, cost
    ) as message
from types
