-- One row for each row of claims in force that has a note, with its product. A claim's lines share their notes.
with written as (
    {% for table, key in [("claim_versions", "claim_key"), ("event_versions", "row_id")] %}
        select
            row_id,
            {{ key }} as claim_key,
            unit_id,
            product,
            failure_mode,
            {{ "claim_id" if loop.first else "null" }} as claim_id,
            {{ "failure_date" if loop.first else "age" }}::varchar as occasion,
            nullif(concat_ws(
                ' | ',
                {% for column in columns %}
                    {{ column.name }},
                {% endfor %}
                null
            ), '') as note
        from {{ table }}
        where row_status is null {{ "union all" if loop.first else "and event = 'claim'" }}
    {% endfor %}
),

first_mentions as (
    select
        claim_key,
        note,
        min(row_id) as row_id
    from written
    where claim_key in (select claim_version_statuses.claim_key from claim_version_statuses)
    group by claim_key, note
),

of_lines as (
    select
        claim_key,
        string_agg(note, ' | ' order by row_id) as notes
    from first_mentions
    group by claim_key
)

select
    written.* exclude (claim_key, note),
    coalesce(of_lines.notes, written.note) as description
from written
left join of_lines on written.claim_key = of_lines.claim_key
where description is not null
