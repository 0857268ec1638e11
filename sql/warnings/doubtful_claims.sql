-- What is odd about the claims that count, a message for each product and kind of oddity.
with counted as (
    select
        product_no,
        sum(quantity)::bigint as claims,
        sum(quantity) filter (where cost is not null)::bigint as with_cost,
        sum(quantity) filter (where cost_imputed)::bigint as imputed,
        count(usage_fault) as usage_faults,
        sum(quantity) filter (where report_date is not null)::bigint as with_report_date,
        count(*) filter (where report_date < failure_date) as reported_early,
        min(failure_mode) filter (where cost is null) as mode_without_cost
    from counting_claims
    group by product_no
)

select
    terms.product,
    unnest([
        case
            when with_cost between 1 and claims - 1
                then format(
                    '{:,} claim(s), such as those of {}, have no cost, and no claim has one to take a mean from. '
                    || 'Cost results stay NULL until [mode_costs] covers every mode.',
                    claims - with_cost, mode_without_cost
                )
        end,
        case
            when imputed > 0.2 * claims
                then format('{:,} of {:,} claims have no cost of their own and were given one.', imputed, claims)
        end,
        case
            when usage_faults > 0
                then format('{:,} claim(s) count without their usage: see claims.usage_fault.', usage_faults)
        end,
        case
            when reported_early > 0
                then format('{:,} claim(s) count, but are reported before they failed.', reported_early)
        end,
        case
            when with_report_date between 1 and 0.9 * claims
                then format(
                    '{:,} of {:,} claims have no report date. They are taken to be as late as the others.',
                    claims - with_report_date, claims
                )
        end
    ]) as message
from counted
inner join terms on counted.product_no = terms.product_no
