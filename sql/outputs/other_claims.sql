-- One row for each claim of goodwill or of a recall.
-- needs rows of: claims_apart
select
    claims_apart.* exclude (recovered, original_currency),
    if(claims_apart.original_cost is null, null, coalesce(claims_apart.original_currency, terms.currency))
        as original_currency,
    claim_versions.claim_id,
    claim_versions.unit_id,
    claim_versions.claim_type,
    claim_versions.source_row,
    terms.product,
    if(claims_apart.is_open, claims_apart.cost - claims_apart.settled, 0) as open_cost,
    parts.source_file,
    claims_apart.spelling as failure_mode,
    coalesce(claims_apart.recovered, 0) as recovered
from claims_apart
inner join terms on claims_apart.product_no = terms.product_no
inner join parts on claims_apart.row_id // 4294967296 = parts.part
inner join claim_versions on claims_apart.row_id = claim_versions.row_id
order by claims_apart.row_id
