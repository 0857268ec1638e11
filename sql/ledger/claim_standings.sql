-- One row for each row of claim_editions that is a version: whether it is in force, and whether its cost is.
-- The two differ where a later file has no cost column, and so leaves the earlier costs standing.
-- partitioned: claim_editions by claim_key
with versions as (
    select
        *,
        not is_whole and not is_credit and not continues as restates,
        'cost' in columns as has_cost,
        -- Among numbered lines, one with no number is known by its place; a recovery also by its amount.
        row_number() over (
            partition by claim_key, edition, line, if(is_recovery(line_type), original_cost, null) order by row_id
        ) as place,
        case
            when is_whole then '#' || row_id
            when is_recovery(line_type) then concat('recovery ', coalesce(line, concat(original_cost, ' ', place)))
            when line is null then 'unnumbered ' || place
            else coalesce(nullif(ltrim(line, '0'), ''), '0')
        end as line_key
    from claim_editions
    where not is_copy and not (is_whole and is_credit and edition > 1)
),

judged as (
    select
        *,
        {% for name, among in [("wins", "true"), ("cost_wins", "has_cost")] %}
            {{ among }}
            and edition >= coalesce(max(edition) filter (where {{ among }} and is_whole) over claim, 0)
            and (not is_whole or edition > coalesce(max(edition) filter (where {{ among }} and restates) over claim, 0))
            and (edition, row_id) = max((edition, row_id)) filter (where {{ among }}) over same_line as {{ name }},
        {% endfor %}
        max(edition) over claim as last_edition
    from versions
    window
        claim as (partition by claim_key),
        same_line as (partition by claim_key, line_key)
)

select
    row_id,
    claim_key,
    line_key,
    last_edition,
    wins,
    case
        when wins then row_id
        when cost_wins
            then coalesce(
                min(row_id) filter (where wins and not has_cost) over (partition by claim_key, line_key),
                min(row_id) filter (where wins and not has_cost) over (partition by claim_key)
            )
    end as cost_carrier
from judged
