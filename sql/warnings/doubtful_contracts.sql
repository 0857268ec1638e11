-- Contracts that add no cover, that have less than base cover in one respect, or that leave a gap in cover.
-- needs rows of: contract_rows
with compared as (
    select
        contracts.product,
        contracts.price is null as lacks_price,
        contracts.age_limit > unit_spans.base_age or contracts.usage_limit > unit_spans.base_usage as adds,
        contracts.age_limit < unit_spans.base_age or contracts.usage_limit < unit_spans.base_usage as falls_short,
        unit_spans.contract_date - contracts.in_service_date > unit_spans.base_age + 31 as leaves_gap
    from contract_versions as contracts
    inner join unit_spans on contracts.unit_key = unit_spans.unit_key
    where contracts.row_status is null and contracts.cancel_date is null
),

counted as (
    select
        product,
        unnest([
            count(*) filter (where adds is not true),
            count(*) filter (where adds and falls_short),
            count(*) filter (where leaves_gap),
            count(*) filter (where lacks_price)
        ]) as contracts,
        unnest([
            'end no later than base cover, and so add nothing. A contract''s limits count from its unit''s sale: '
            || 'give 60 months for 36 more on top of 24, or give contract_end_date.',
            'have one limit below that of base cover. The longer limit is taken, so their cost may be too high.',
            'were sold over a month after base cover ended. The days between count as covered and free of claims, '
            || 'so the rates at those ages may be too low.',
            'have no price, so their book has no loss ratio.'
        ]) as doubt
    from compared
    group by product
)

select
    product,
    format('{:,} contract(s) {}', contracts, doubt) as message
from counted
where contracts > 0
