-- One row for each claim, with its final status: null where it counts. Implausible usage is dropped from a claim.
-- materialized: view
select
    claim_candidates.* exclude (usage, row_status, is_future, usage_limit),
    implausible_readings.detail as usage_fault,
    if(implausible_readings.row_id is null, claim_candidates.usage, null) as usage,
    case
        when claim_candidates.row_status is not null then claim_candidates.row_status
        when implausible_readings.row_id is null and claim_candidates.usage > claim_candidates.usage_limit
            then 'out_of_cover'
        when claim_candidates.is_future then 'after_as_of'
    end as row_status
from claim_candidates
left join implausible_readings on claim_candidates.row_id = implausible_readings.row_id
