-- One row for each spelling of a mode that has its own cover in a product.
with spellings as (
    select coalesce(failure_mode, '(unknown)') as spelling from claim_rows
    where exists (select 1 from stated_covers)
    union
    select coalesce(failure_mode, '(unknown)') as spelling from event_rows
    where exists (select 1 from stated_covers)
)

select
    stated_covers.product_no,
    spellings.spelling,
    stated_covers.age_limit,
    stated_covers.usage_limit
from spellings
inner join stated_covers on folded(spellings.spelling) = folded(stated_covers.failure_mode)
