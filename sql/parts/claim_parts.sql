-- One row for each claim that counts, with what the parts list says of the number that it names, or else of its mode.
with claimed as (
    select
        counting_claims.row_id,
        coalesce(claim_versions.part_number, event_versions.part_number) as part_number,
        coalesce(claim_versions.failure_mode, event_versions.failure_mode) as failure_mode
    from counting_claims
    left join claim_versions on counting_claims.row_id = claim_versions.row_id
    left join event_versions on counting_claims.row_id = event_versions.row_id
    where claim_versions.row_id is not null or event_versions.row_id is not null
)

select
    {% for column, name in further %}
        named.{{ column.name }} as {{ name.name }},
    {% endfor %}
    claimed.row_id,
    claimed.part_number,
    coalesce(named.entry, of_mode.entry) as entry,
    if(named.part is null, of_mode.subsystem, named.subsystem) as subsystem,
    if(named.part is null, of_mode.system, named.system) as system
from claimed
left join part_spellings on claimed.part_number = part_spellings.spelling
left join listed_parts as named on part_spellings.part = named.part
left join listed_parts as of_mode on claimed.failure_mode = of_mode.part
