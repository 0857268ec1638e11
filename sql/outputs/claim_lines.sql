-- One row for each line of a dated claim that counts, whatever its liability.
select
    lines.* replace (coalesce(lines.original_currency, terms.currency) as original_currency),
    claim_versions.claim_id,
    claim_versions.line,
    claim_versions.unit_id,
    claim_versions.status,
    claim_versions.claim_type,
    claim_versions.source_row,
    terms.product,
    claims.liability,
    lines.spelling as failure_mode,
    parts.source_file
from lines_in_force as lines
inner join judged_claims as claims on lines.claim_key = claims.claim_key and lines.kind = claims.kind
inner join terms on claims.product_no = terms.product_no
inner join parts on lines.row_id // 4294967296 = parts.part
inner join claim_versions on lines.row_id = claim_versions.row_id
where lines.exclusion is null and claims.row_status is null
order by lines.row_id
