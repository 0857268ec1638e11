-- One row for each row that does not count, as it was written. Only the files that have such rows are read.
-- needs rows of: row_statuses
with written_rows as (
    select
        files.*,
        parts.part * 4294967296 + coalesce(files.position, files.file_row_number) as row_id
    from
        read_parquet(getvariable('troubled_files'), union_by_name = true, filename = true, hive_partitioning = false)
            as files
    inner join parts on files.filename = parts.path
)

select
    parts.source_file,
    written_rows.source_row,
    parts.kind,
    row_statuses.row_status as reason,
    written_rows.raw,
    parts.version,
    parts.sheet,
    coalesce(claim_rows.cost, claim_version_statuses.cost, event_rows.cost) as cost,
    if(
        row_statuses.row_status = 'unreadable',
        coalesce(written_rows.unreadable, row_statuses.detail),
        row_statuses.detail
    ) as detail
from row_statuses
inner join written_rows on row_statuses.row_id = written_rows.row_id
inner join parts on row_statuses.row_id // 4294967296 = parts.part
left join claim_rows on row_statuses.row_id = claim_rows.row_id
left join claim_version_statuses on row_statuses.row_id = claim_version_statuses.row_id
left join event_rows on row_statuses.row_id = event_rows.row_id
where row_statuses.row_status != 'superseded'
order by row_statuses.row_id
