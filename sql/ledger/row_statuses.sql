-- One row for each row that is not used: superseded, or set aside for a reason.
with lost_claims as (
    select
        judged_claims.claim_key,
        judged_claims.kind,
        judged_claims.row_status,
        case judged_claims.row_status
            when 'reversed' then 'The lines of this claim cancel to zero.'
            when 'negative_cost'
                then if(
                    judged_claims.only_recovers,
                    'It is a recovery, and no line of its claim is a cost.',
                    format('The claim adds up to {:.2f}.', judged_claims.cost::double)
                )
            when 'unknown_unit' then 'No unit in force has this id or, for a counted claim, this product and sale date.'
            when 'before_service'
                then coalesce('The unit was sold on ' || unit_spans.in_service_date || '.', 'The unit is not sold.')
            when 'outside_observation'
                then format(
                    'At age {:g} the unit was not observed: it is from age {:g} to {:g}.',
                    judged_claims.age, unit_spans.entry_age, coalesce(unit_spans.end_age, unit_spans.as_of_age)
                )
            when 'out_of_cover'
                then if(
                    judged_claims.age > judged_claims.age_limit,
                    format('Age {:g} is past the limit of {:g}.', judged_claims.age, judged_claims.age_limit),
                    format('Usage {:.0f} is past the limit of {:.0f}.', judged_claims.usage, judged_claims.usage_limit)
                )
            when 'after_as_of' then 'It failed or was reported after as_of.'
        end as detail
    from judged_claims
    left join unit_spans on judged_claims.unit_key = unit_spans.unit_key
    where judged_claims.row_status is not null and judged_claims.claim_key is not null
)

{% for table in [
    "unit_versions", "claim_versions", "plan_versions", "part_versions", "contract_versions", "rate_versions"
] %}
    select
        row_id,
        row_status,
        detail
    from {{ table }}
    where row_status is not null
    union all
{% endfor %}
select
    unit_key as row_id,
    row_status,
    if(row_status = 'after_as_of', 'It was sold after as_of.', 'Its end_date is before its in_service_date.') as detail
from unit_spans
where row_status is not null
union all
select
    row_id,
    'excluded' as row_status,
    exclusion || '.' as detail
from lines_in_force
where exclusion is not null
union all
select
    coalesce(lines_in_force.row_id, lost_claims.claim_key) as row_id,
    lost_claims.row_status,
    lost_claims.detail
from lost_claims
left join lines_in_force on lost_claims.claim_key = lines_in_force.claim_key and lost_claims.kind = lines_in_force.kind
where lines_in_force.exclusion is null
union all
select
    row_id,
    row_status,
    case row_status
        when 'duplicate' then 'An exact copy of an earlier row of this file.'
        when 'unknown_unit' then 'No unit in force has this id.'
        when 'before_service' then 'The unit was not in service yet.'
        when 'outside_observation' then 'The unit was not observed on this day.'
        when 'after_as_of' then 'It was read after as_of.'
        else detail
    end as detail
from reading_candidates
where row_status is not null
union all
select
    row_id,
    'implausible_usage' as row_status,
    detail
from implausible_readings
where row_id in (select usage_rows.row_id from usage_rows)
union all
select
    other_layouts.row_id,
    coalesce(other_layouts.row_status, 'conflict') as row_status,
    coalesce(other_layouts.detail, 'This product also comes in another layout, and the two cannot share a curve.')
        as detail
from other_layouts
left join terms on other_layouts.product = terms.product
where other_layouts.row_status is not null or other_layouts.layout != terms.layout
