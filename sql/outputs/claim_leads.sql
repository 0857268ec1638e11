-- One row for each claim that may be a repeat repair or a duplicate.
-- needs rows of: close_claims
select
    terms.product,
    counting_claims.*,
    if(close_claims.is_duplicate, 'likely_duplicate', 'repeat_repair') as kind,
    later.unit_id,
    later.claim_id,
    earlier.claim_id as earlier_claim_id,
    close_claims.days_apart,
    parts.source_file,
    later.source_row
from close_claims
inner join counting_claims on close_claims.row_id = counting_claims.row_id
inner join terms on close_claims.product_no = terms.product_no
inner join parts on close_claims.row_id // 4294967296 = parts.part
inner join claim_versions as later on close_claims.row_id = later.row_id
inner join claim_versions as earlier on close_claims.earlier_row = earlier.row_id
order by close_claims.row_id
