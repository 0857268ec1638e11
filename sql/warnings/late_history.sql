-- The first claim comes so long after the first sales that, at the later rate, many claims should have come before.
with firsts as (
    select
        product_no,
        min(failure_date) as first_claim,
        sum(quantity) as claims
    from counting_claims
    group by product_no
),

exposure as (
    select
        terms.product,
        firsts.first_claim,
        firsts.claims,
        min(unit_spans.in_service_date + unit_spans.entry_age::integer) as first_observed,
        sum(unit_spans.quantity * greatest(unit_spans.exit_age - unit_spans.entry_age + 1, 0)) as unit_days,
        sum(
            unit_spans.quantity * greatest(
                least(unit_spans.exit_age + 1, firsts.first_claim - unit_spans.in_service_date) - unit_spans.entry_age,
                0
            )
        ) as unit_days_before
    from unit_spans
    inner join firsts on unit_spans.product_no = firsts.product_no
    inner join terms on unit_spans.product_no = terms.product_no
    where
        terms.layout = 'dated' and terms.observed_from is null
        and unit_spans.row_status is null and unit_spans.in_service_date is not null
    group by terms.product, firsts.first_claim, firsts.claims
)

select
    product,
    format(
        'The first claim is from {}, {} days after the first units were observed ({}). If claim records only begin '
        || 'there, the curves are too low at young ages: set observed_from to the day on which they begin.',
        first_claim, first_claim - first_observed, first_observed
    ) as message
from exposure
where first_claim - first_observed > 90 and claims * unit_days_before / (unit_days - unit_days_before) >= 7
