-- One row for each claim, with its final status: null where it counts. Implausible usage is dropped from a claim.
-- materialized: view
select
    claims.* exclude (usage, row_status, is_future, base_age_limit, base_usage_limit),
    implausible_readings.detail as usage_fault,
    if(implausible_readings.row_id is null, claims.usage, null) as usage,
    case
        when claims.kind != 'failure' then claims.kind
        when claims.age > claims.base_age_limit then 'extended'
        when implausible_readings.row_id is null and claims.usage > claims.base_usage_limit then 'extended'
        else 'base'
    end as liability,
    case
        when claims.row_status is not null then claims.row_status
        when claims.kind = 'failure' and implausible_readings.row_id is null and claims.usage > claims.usage_limit
            then 'out_of_cover'
        when claims.is_future then 'after_as_of'
    end as row_status
from claim_candidates as claims
left join implausible_readings on claims.row_id = implausible_readings.row_id
