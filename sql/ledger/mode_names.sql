-- One row for each spelling of a mode, with the name that it is shown by: the commonest spelling.
with spellings as (
    select
        coalesce(spelling, '(unknown)') as spelling,
        sum(quantity) as claims
    from judged_claims
    where row_status is null and kind = 'failure'
    group by all
),

tidied as (
    select
        *,
        folded(spelling) as mode_key,
        regexp_replace(spelling, '[\s\p{Z}]+', ' ', 'g') as tidy
    from spellings
),

counted as (
    select
        *,
        sum(claims) over (partition by tidy) as uses,
        mode_key in (select folded(failure_mode) from stated_covers) as has_own_cover
    from tidied
)

select
    spelling,
    mode_key,
    case
        -- The tables keep this name for the total.
        when mode_key = '(all)' then '"(all)"'
        -- A mode with its own cover cannot join the pool of its name.
        when mode_key in ('(other)', '(rare)') and has_own_cover then '"' || mode_key || '"'
        else first(tidy) over (partition by mode_key order by uses desc, tidy asc)
    end as failure_mode
from counted
