-- One row for each claim that counts, or for several counted claims.
with batches as (
    select
        unit_key,
        in_service_date
    from unit_spans
    where unit_id is null or getvariable('has_counted_claims')
)

select
    {% for column in extras %}
        coalesce(claim_versions.{{ column.name }}, event_versions.{{ column.name }}) as {{ column.name }},
    {% endfor %}
    {% if has_list %}
        claim_parts.* exclude (row_id),
    {% else %}
        null as part_number,
        null as subsystem,
        null as system,
    {% endif %}
    {% if has_notes %}
        coalesce(line_notes.notes, nullif(concat_ws(
            ' | ',
            {% for column in notes %}
                coalesce(claim_versions.{{ column.name }}, event_versions.{{ column.name }}),
            {% endfor %}
            null
        ), '')) as description,
        coalesce(mode_names.failure_mode, suggestions.suggested_mode) as suggested_mode,
        suggestions.suggested_chance,
        coalesce(suggestions.suggested_chance > getvariable('apply_above'), false) as mode_is_suggested,
    {% else %}
        null as description,
        null as suggested_mode,
        null as suggested_chance,
        false as mode_is_suggested,
    {% endif %}
    claim_versions.claim_id,
    coalesce(claim_versions.unit_id, event_versions.unit_id) as unit_id,
    terms.product,
    counting_claims.* exclude (recovered, original_currency, original_cost, cost_today),
    if(
        counting_claims.is_open or counting_claims.cost_imputed, counting_claims.cost, counting_claims.cost_today
    ) as cost_today,
    if(counting_claims.is_counted, batches.in_service_date, null) as batch_date,
    {{ "unit_numbers.unit_number" if has_events else "null" }} as unit_number,
    if(counting_claims.cost_imputed, null, counting_claims.original_cost) as original_cost,
    if(counting_claims.original_cost is null, null, coalesce(counting_claims.original_currency, terms.currency))
        as original_currency,
    if(counting_claims.is_open, counting_claims.cost - counting_claims.settled, 0) as open_cost,
    parts.source_file,
    claim_versions.status,
    claim_versions.claim_type,
    coalesce(counting_claims.recovered, 0) as recovered,
    coalesce(claim_versions.source_row, event_versions.source_row, nevada_versions.source_row) as source_row
from counting_claims
inner join terms on counting_claims.product_no = terms.product_no
inner join parts on counting_claims.row_id // 4294967296 = parts.part
{% for table in ["claim_versions", "event_versions"] %}
    left join {{ table }}
        on counting_claims.row_id = {{ table }}.row_id and {{ table }}.row_id between {{ first_row }} and {{ last_row }}
{% endfor %}
left join nevada_versions on counting_claims.row_id = nevada_versions.row_id
left join batches on counting_claims.unit_key = batches.unit_key
{% if has_events %}
    left join unit_numbers on counting_claims.unit_key = unit_numbers.unit_key
{% endif %}
{% if has_list %}
    left join claim_parts on counting_claims.row_id = claim_parts.row_id
{% endif %}
{% if has_notes %}
    left join line_notes on counting_claims.row_id = line_notes.row_id
    left join suggestions on counting_claims.row_id = suggestions.row_id
    left join mode_names on suggestions.suggested_mode = mode_names.spelling
{% endif %}
where counting_claims.row_id between {{ first_row }} and {{ last_row }}
order by counting_claims.row_id, counting_claims.age
