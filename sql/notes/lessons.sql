-- One row for each note, with its claim's product and mode. `draw` puts the claims
-- in an order that looks random, and does not depend on the order of the files.
with owners as (
    select
        unit_id,
        min(coalesce(product, '(unspecified)')) as product
    from unit_versions
    where row_status is null and unit_id is not null
    group by unit_id
)

select
    claim_notes.row_id,
    claim_notes.description,
    claim_notes.failure_mode,
    terms.product,
    hash(claim_notes.claim_id, claim_notes.unit_id, claim_notes.occasion, claim_notes.description) as draw
from claim_notes
left join owners on claim_notes.unit_id = owners.unit_id
inner join terms on coalesce(owners.product, claim_notes.product, getvariable('sole_product')) = terms.product
