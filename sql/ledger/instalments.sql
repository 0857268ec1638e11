-- One row for each line of a claim that counts and whose lines were not all paid on one day. Dates are days since 1970.
with split as (
    select
        *,
        greatest(report_date, failure_date) as reported_on
    from judged_claims
    where has_instalments and row_status is null
),

dated as (
    select
        split.product_no,
        split.kind,
        split.age,
        split.row_id as claim,
        lines.* exclude (kind),
        greatest(lines.report_date, split.reported_on) as reported_on,
        paid_on(lines.is_open, lines.paid_date, lines.report_date, lines.failure_date, lines.open_until) as settled_on
    from split
    inner join lines_in_force as lines on split.claim_key = lines.claim_key and split.kind = lines.kind
    where lines.exclusion is null and not lines.is_recovery
)

select
    product_no,
    kind,
    age,
    claim,
    row_id,
    is_open,
    coalesce(cost::double, 0) as cost,
    coalesce(cost_today::double, 0) as cost_today,
    original_currency,
    (reported_on - date '1970-01-01')::bigint as reported,
    (greatest(reported_on, if(is_open, paid_date, settled_on)) - date '1970-01-01')::double as paid
from dated
