-- One row for each claims row, with its status so far: null for the lines in force.
-- materialized: view
select
    * exclude (part, flaw, flaw_detail, is_broken),
    row_id as claim_key,
    flaw as row_status,
    flaw_detail as detail
from claim_rows
anti join claim_version_statuses on claim_rows.row_id = claim_version_statuses.row_id
union all by name
select * from claim_version_statuses
