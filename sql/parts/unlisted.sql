-- One row for each mode that has claims which the parts list does not know, the commonest first.
select
    counting_claims.failure_mode,
    sum(counting_claims.quantity) as claims
from counting_claims
inner join claim_parts on counting_claims.row_id = claim_parts.row_id
where claim_parts.entry is null and counting_claims.failure_mode != '(unknown)'
group by counting_claims.failure_mode
order by claims desc, counting_claims.failure_mode asc
