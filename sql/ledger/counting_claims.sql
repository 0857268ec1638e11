-- One row for each claim that counts, with its mode folded and its cost filled.
with known as not materialized (
    select
        judged_claims.* exclude (spelling, cost, row_status, kind, only_recovers, usage_limit),
        mode_names.mode_key,
        mode_names.failure_mode,
        -- An open claim at 0 has not been priced yet.
        if(judged_claims.is_open and judged_claims.cost = 0, null, judged_claims.cost) as own_cost
    from judged_claims
    inner join mode_names on coalesce(judged_claims.spelling, '(unknown)') = mode_names.spelling
    where
        judged_claims.row_status is null and judged_claims.kind = 'failure'
        and (judged_claims.quantity > 0 or judged_claims.cost > 0)
),

sums as (
    select
        product_no,
        mode_key,
        sum(cost_today) filter (where not is_open) as paid_cost,
        sum(quantity) filter (where not is_open and own_cost is not null) as paid_claims,
        sum(cost_today) as any_cost,
        sum(quantity) filter (where own_cost is not null) as any_claims
    from known
    group by product_no, mode_key
),

fillers as (
    select
        sums.product_no,
        sums.mode_key,
        coalesce(
            mode_costs.cost,
            sums.paid_cost / nullif(sums.paid_claims, 0),
            sum(sums.paid_cost) over whole_product / nullif(sum(sums.paid_claims) over whole_product, 0),
            sum(sums.any_cost) over whole_product / nullif(sum(sums.any_claims) over whole_product, 0)
        ) as cost_per_claim
    from sums
    left join mode_costs on sums.product_no = mode_costs.product_no and sums.mode_key = folded(mode_costs.failure_mode)
    window whole_product as (partition by sums.product_no)
)

select
    known.* exclude (own_cost, mode_key),
    coalesce(known.own_cost, (fillers.cost_per_claim * known.quantity)::decimal(18, 6)) as cost,
    known.own_cost is null and fillers.cost_per_claim is not null as cost_imputed
from known
inner join fillers on known.product_no = fillers.product_no and known.mode_key = fillers.mode_key
