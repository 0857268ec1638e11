-- One row for each row of a parts list, with its status: null where it counts.
select
    part_rows.row_id,
    parts.upload,
    case
        when part_rows.row_status is not null then part_rows.row_status
        when part_rows.is_copy then 'duplicate'
        when not part_rows.stands then 'superseded'
    end as row_status,
    coalesce(part_rows.detail, 'An exact copy of an earlier row of this file.') as detail
from part_rows
inner join parts on part_rows.row_id // 4294967296 = parts.part
