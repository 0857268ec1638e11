-- One row for each reading to judge: from usage files, on claims, and on the end rows of event lists.
-- materialized: view
select
    row_id,
    unit_key,
    product_no,
    age::double as age,
    usage,
    false as is_on_claim
from reading_candidates
where row_status is null
union all
select
    row_id,
    unit_key,
    product_no,
    age,
    usage,
    true as is_on_claim
from claim_candidates
where usage is not null and age >= 0 and not is_future and coalesce(row_status, 'out_of_cover') = 'out_of_cover'
union all
select
    events.row_id,
    events.unit_key,
    unit_spans.product_no,
    events.age,
    events.usage,
    false as is_on_claim
from event_versions as events
inner join unit_spans on events.unit_key = unit_spans.unit_key
where events.row_status is null and events.event = 'end' and events.usage is not null
