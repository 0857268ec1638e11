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
        sum(claims) over (partition by tidy) as uses
    from tidied
)

select
    spelling,
    mode_key,
    case
        -- The tables keep this name for the total.
        when mode_key = '(all)' then '"(all)"'
        else first(tidy) over (partition by mode_key order by uses desc, tidy asc)
    end as failure_mode
from counted
