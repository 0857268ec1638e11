-- One row for each units row, with its status so far: null for the version in force.
-- materialized: view
select
    * exclude (part, source_row, flaw, flaw_detail, is_broken),
    flaw as row_status,
    flaw_detail as detail
from unit_rows
anti join unit_version_statuses on unit_rows.row_id = unit_version_statuses.row_id
union all by name
select * exclude (overruled_by) from unit_version_statuses
