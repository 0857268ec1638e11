-- One row for each reading that cannot be right. docs/ledger.md gives the rules in words.
-- partitioned: reading_rates by unit_key
with neighboured as (
    select
        *,
        lag(usage) over series as usage_before,
        lead(usage) over series as usage_after,
        lead(rate) over series as rate_after,
        max(rate) filter (where has_settled) over (series rows between unbounded preceding and 1 preceding)
            as top_rate_before
    from reading_rates
    where usage >= 0
    window series as (partition by unit_key order by age, usage, row_id)
),

jumps as (
    select
        neighboured.*,
        coalesce(
            case
                when neighboured.top_rate_before is null and neighboured.usage_after is null
                    then neighboured.rate > fleets.highest_rate
                when neighboured.usage_after is null
                    then
                        neighboured.top_rate_before > 0
                        and neighboured.rate > greatest(5 * neighboured.top_rate_before, 2 * fleets.typical_rate)
                -- The next reading falls back. This one is at fault if the next fits both the past and the usual rate.
                else
                    neighboured.usage_after < 0.9 * neighboured.usage
                    and neighboured.usage_after >= 0.9 * coalesce(neighboured.usage_before, 0)
                    and neighboured.rate * neighboured.rate_after
                    > 1.01 * coalesce(nullif(neighboured.top_rate_before, 0), fleets.typical_rate) ** 2
            end,
            false
        ) as is_jump
    from neighboured
    left join usual_rates as fleets on neighboured.product_no = fleets.product_no
),

troubled_units as (
    select unit_key from jumps
    where is_jump or usage < usage_before
),

troubled as (
    select
        *,
        max(usage) filter (where not is_jump) over earlier as highest_before
    from jumps
    where unit_key in (select troubled_units.unit_key from troubled_units)
    window earlier as (partition by unit_key order by age, usage, row_id rows unbounded preceding)
),

falls as (
    select
        *,
        usage < 0.9 * highest_before as is_fall,
        count(*) filter (where usage < 0.9 * highest_before) over earlier as falls_so_far
    from troubled
    window earlier as (partition by unit_key order by age, usage, row_id rows between 2 preceding and current row)
),

meters as (
    select
        *,
        bool_or(falls_so_far = 3) over (partition by unit_key order by age, usage, row_id) as is_new_meter
    from falls
)

select
    row_id,
    case
        when is_jump then format('{:.0f} is far more than its other readings or the fleet allow.', usage)
        when is_fall then format('{:.0f} is well below an earlier reading of {:.0f}.', usage, highest_before)
        else 'The meter was replaced before this reading.'
    end as detail
from meters
where is_jump or is_fall or is_new_meter
union all
select
    row_id,
    'The reading is negative.' as detail
from reading_rates
where usage < 0
