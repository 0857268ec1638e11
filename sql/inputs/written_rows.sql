-- One row for each row of the files that have rows set aside, as it was written.
select
    parts.part * 4294967296 + files.file_row_number as row_id,
    files.source_row,
    files.unreadable,
    files.raw
from
    read_parquet(getvariable('troubled_files'), union_by_name = true, filename = true, hive_partitioning = false)
        as files
inner join parts on files.filename = parts.path
