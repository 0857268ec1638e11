-- One row for each unit that counts, sold or not, or for a batch of counted units.
select
    {% for column in extras %}
        unit_versions.{{ column.name }},
    {% endfor %}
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
where unit_spans.row_status is null
order by unit_spans.unit_key
