-- One row for each row that does not count.
with costs as (
    select
        row_id,
        cost
    from claim_rows
    union all
    select
        row_id,
        cost
    from event_rows
)

select
    parts.source_file,
    written_rows.source_row,
    parts.kind,
    row_statuses.row_status as reason,
    written_rows.raw,
    parts.version,
    parts.sheet,
    costs.cost,
    if(
        row_statuses.row_status = 'unreadable',
        coalesce(written_rows.unreadable, row_statuses.detail),
        row_statuses.detail
    ) as detail
from row_statuses
inner join written_rows on row_statuses.row_id = written_rows.row_id
inner join parts on row_statuses.row_id // 4294967296 = parts.part
left join costs on row_statuses.row_id = costs.row_id
where row_statuses.row_status != 'superseded'
order by row_statuses.row_id
