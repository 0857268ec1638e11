-- One row for each row of an event list or a Nevada chart, with its layout and its status so far.
-- materialized: view
select
    row_id,
    product,
    row_status,
    detail,
    'events' as layout
from event_versions
union all
select
    row_id,
    product,
    row_status,
    detail,
    'nevada' as layout
from nevada_versions
