-- One row for each row of claim_editions, with its status so far. A winner keeps what its file lacks.
-- partitioned: claim_editions by claim_key, claim_standings by claim_key
with versions as (
    select
        claim_editions.*,
        claim_standings.line_key,
        claim_standings.wins,
        claim_standings.cost_carrier,
        claim_standings.last_edition
    from claim_editions
    left join claim_standings on claim_editions.row_id = claim_standings.row_id
),

carried as (
    select
        cost_carrier as row_id,
        sum(cost)::decimal(18, 6) as cost,
        sum(original_cost)::decimal(18, 6) as original_cost,
        min(original_currency) as original_currency
    from versions
    where cost_carrier is not null
    group by cost_carrier
),

lenders as (
    select
        earlier.* exclude (row_id),
        winner.row_id,
        (earlier.line_key = winner.line_key, earlier.edition, coalesce(earlier.cost, 0), -earlier.row_id) as nearness
    from versions as winner
    inner join versions as earlier
        on winner.claim_key = earlier.claim_key and winner.edition > earlier.edition
    where winner.wins and earlier.wins is not null and not list_has_all(winner.columns, earlier.columns)
),

inherited as (
    select
        {% for column in claim_columns %}
            arg_max_null({{ column.name }}, if({{ column.text }} in columns, nearness, null)) as {{ column.name }},
        {% endfor %}
        row_id
    from lenders
    group by row_id
)

select
    versions.row_id,
    versions.upload,
    versions.source_row,
    versions.claim_key,
    {% for column in claim_columns if column.plain != "cost" %}
        if({{ column.text }} in versions.columns, versions.{{ column.name }}, inherited.{{ column.name }})
            as {{ column.name }},
    {% endfor %}
    carried.cost,
    carried.original_cost,
    carried.original_currency,
    case
        when versions.is_copy then coalesce(versions.flaw, 'duplicate')
        when versions.wins is null then 'negative_cost'
        when not versions.wins and not (versions.has_conflict and versions.edition = versions.last_edition)
            then 'superseded'
        when versions.flaw is not null then versions.flaw
        when versions.has_conflict then 'conflict'
    end as row_status,
    case
        when versions.flaw is not null then versions.flaw_detail
        when versions.is_copy then 'An exact copy of an earlier row of this file.'
        when versions.wins is null
            then 'A credit with no line number cannot be told from a correction, so the earlier claim stays.'
        else 'Rows of this file put this claim on different units.'
    end as detail
from versions
left join carried on versions.row_id = carried.row_id
left join inherited on versions.row_id = inherited.row_id
