-- From the cost in the files to the cost in the results. The last line is 0 where the ledger ties.
with steps as (
    select
        unnest([
            'read from the files in force', 'less superseded', 'less set aside', 'recoveries, taken out',
            'filled in, for claims with no cost', 'less claims in cover', 'less goodwill and recalls'
        ]) as line,
        unnest([
            sum(cost_read), -sum(cost_superseded), -sum(cost_set_aside),
            -(select sum(claim_lines.cost) from claim_lines where claim_lines.is_recovery),
            (select sum(claims.cost) from claims where claims.cost_imputed),
            -(select sum(claims.cost) from claims),
            -(select sum(other_claims.cost) from other_claims)
        ]) as amount
    from uploads
    where status = 'loaded'
)

select
    line,
    coalesce(amount, 0) as amount,
    (select max(products.currency) from products) as currency
from steps
union all
select
    'difference' as line,
    coalesce(sum(amount), 0) as amount,
    (select max(products.currency) from products) as currency
from steps
