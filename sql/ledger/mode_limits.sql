-- One row for each spelling of a mode that has its own cover in a product, by [warranty.modes] or by [[terms]].
with named as (
    select * from stated_covers
    union all by name
    select * from mode_groups
),

covers as (
    select
        product_no,
        folded(failure_mode) as mode_key,
        max(age_limit) as age_limit,
        max(usage_limit) as usage_limit,
        max(mode_group) as mode_group
    from named
    group by product_no, mode_key
),

spellings as (
    select coalesce(failure_mode, '(unknown)') as spelling from claim_rows
    where exists (select 1 from covers)
    union
    select coalesce(failure_mode, '(unknown)') as spelling from event_rows
    where exists (select 1 from covers)
)

select
    covers.* exclude (mode_key),
    spellings.spelling
from spellings
inner join covers on folded(spellings.spelling) = covers.mode_key
