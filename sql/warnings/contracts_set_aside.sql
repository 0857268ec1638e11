-- Contracts whose unit is unknown, and cancelled ones whose claims are now out of cover.
-- needs rows of: contract_rows
select
    null::varchar as product,
    format(
        '{:,} contract(s), with a price of {:,.2f}, are for units that no file lists, and are in no book.',
        count(*), coalesce(sum(price), 0)::double
    ) as message
from contract_versions
where row_status = 'unknown_unit'
having count(*) > 0
union all
select
    terms.product,
    format(
        '{:,} claim(s), which cost {:,.2f}, are out of cover on units whose contract is cancelled, and so are in no '
        || 'period''s claims paid. Give each cancel_date, and its contract counts until that day.',
        count(*), coalesce(sum(judged_claims.cost), 0)::double
    ) as message
from judged_claims
inner join terms on judged_claims.product_no = terms.product_no
where
    judged_claims.row_status = 'out_of_cover' and exists (
        select 1 from contract_versions as contracts
        where
            contracts.unit_key = judged_claims.unit_key and contracts.row_status = 'excluded' and contracts.is_void
            and coalesce(judged_claims.age <= contracts.age_limit, true)
    )
group by terms.product
