-- One row for each row of claims in force, with the note that it has itself.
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
