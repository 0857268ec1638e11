-- One row for each version of a file. A cost that a later row keeps goes the way of that row.
with every_row as (
    {% for table in [
        "unit_rows", "usage_rows", "nevada_rows", "plan_rows", "part_versions", "contract_rows", "rate_rows",
        "claim_rows", "event_rows"
    ] %}
        select
            row_id,
            upload,
            {{ "cost" if table in ["claim_rows", "event_rows"] else "null" }}::decimal(18, 6) as cost
        from {{ table }}
        {{ "" if loop.last else "union all" }}
    {% endfor %}
),

carried as (
    select
        claim_standings.row_id,
        coalesce(row_statuses.row_status, 'used') as row_status
    from claim_standings
    left join row_statuses on claim_standings.cost_carrier = row_statuses.row_id
    where claim_standings.cost_carrier != claim_standings.row_id
),

fated as (
    select
        every_row.upload,
        every_row.cost,
        1 as row_count,
        coalesce(row_statuses.row_status, 'used') as row_fate,
        coalesce(carried.row_status, row_statuses.row_status, 'used') as cost_fate
    from every_row
    left join row_statuses on every_row.row_id = row_statuses.row_id
    left join carried on every_row.row_id = carried.row_id
    {% for table, cost, count in [("repeated_costs", "cost", 0), ("parts", "null", "repeated_rows")] %}
        union all
        select
            upload,
            {{ cost }} as cost,
            {{ count }} as row_count,
            'superseded' as row_fate,
            'superseded' as cost_fate
        from {{ table }}
    {% endfor %}
),

totals as (
    select
        upload,
        sum(row_count) filter (where row_fate = 'used') as rows_used,
        sum(row_count) filter (where row_fate not in ('used', 'superseded')) as rows_set_aside,
        sum(row_count) filter (where row_fate = 'superseded') as rows_superseded,
        sum(cost) as cost_read,
        sum(cost) filter (where cost_fate = 'used') as cost_used,
        sum(cost) filter (where cost_fate not in ('used', 'superseded')) as cost_set_aside,
        sum(cost) filter (where cost_fate = 'superseded') as cost_superseded
    from fated
    group by upload
)

select
    versions.* exclude (cost_read),
    versions.upload + 1 as place,
    coalesce(totals.rows_used, 0) as rows_used,
    coalesce(totals.rows_set_aside, 0) as rows_set_aside,
    coalesce(totals.rows_superseded, if(versions.status = 'replaced', versions.rows_read, 0)) as rows_superseded,
    coalesce(totals.cost_read, versions.cost_read) as cost_read,
    coalesce(totals.cost_used, 0) as cost_used,
    coalesce(totals.cost_set_aside, 0) as cost_set_aside,
    coalesce(totals.cost_superseded, if(versions.status = 'replaced', versions.cost_read, 0)) as cost_superseded
from versions
left join totals on versions.upload = totals.upload
order by versions.upload
