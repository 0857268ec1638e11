-- One row for each unit that counts, sold or not, or for a batch of counted units.
{% if listed %}
    with traits as (
        select
            {% for column in listed %}
                arg_min({{ column.name }}, row_id) as {{ column.name }},
            {% endfor %}
            unit_key
        from event_versions
        where row_status is null
        group by unit_key
    )
{% endif %}

select
    {% for column in extras if column not in listed %}
        unit_versions.{{ column.name }},
    {% endfor %}
    {% for column in listed %}
        coalesce(traits.{{ column.name }}, {{ "unit_versions." ~ column.name if column in extras else "null" }})
            as {{ column.name }},
    {% endfor %}
    {{ "unit_numbers.unit_number" if has_events else "null" }} as unit_number,
    {{ "to_json([unit_spans.mode_ages::varchar[], unit_spans.mode_usages::varchar[]])" if mode_groups else "null" }}
        as mode_limits,
    if(unit_spans.sale_source = 'assumed', unit_spans.in_service_date, null) as assumed_sale_date,
    unit_spans.* exclude (in_service_date, sale_source, quantity, age_limit, usage_limit),
    terms.product,
    {% if has_terms %}
        unit_spans.terms_name as terms,
    {% else %}
        null as terms,
        null as warranty_end_date,
    {% endif %}
    nullif(least(unit_spans.base_age, unit_spans.age_limit), 'inf') as base_age_limit,
    nullif(least(unit_spans.base_usage, unit_spans.usage_limit), 'inf') as base_usage_limit,
    if(unit_spans.sale_source = 'assumed', null, unit_spans.in_service_date) as in_service_date,
    coalesce(unit_spans.sale_source, if(unit_spans.in_service_date is null, null, 'units')) as sale_source,
    if(unit_spans.resumes, 0, unit_spans.quantity) as quantity,
    nullif(unit_spans.age_limit, 'inf') as age_limit,
    nullif(unit_spans.usage_limit, 'inf') as usage_limit,
    case when unit_spans.first_step is not null then unit_spans.entry_age end as first_age,
    case when unit_spans.first_step is not null then unit_spans.exit_age end as last_age
from unit_spans
inner join terms on unit_spans.product_no = terms.product_no
{% if extras %}
    left join unit_versions on unit_spans.unit_key = unit_versions.row_id
{% endif %}
{% if has_events %}
    left join unit_numbers on unit_spans.unit_key = unit_numbers.unit_key
{% endif %}
{% if listed %}
    left join traits on unit_spans.unit_key = traits.unit_key  -- noqa: ST11
{% endif %}
where unit_spans.row_status is null
order by unit_spans.unit_key
