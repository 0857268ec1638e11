-- One row for each unit in service that has a claim or a reading, as the estimators take it.
-- The other dated units come as lots: one row, with a weight, for all that are alike.
with owners as (
    select
        product_no,
        unit_id,
        min(unit_key) as unit_key
    from unit_spans
    where resumes
    group by product_no, unit_id
),

heard as (
    select unit_key from counting_claims
    union
    select unit_key from meter_readings
    where not is_on_claim
),

in_service as (
    select
        {% for column in columns %}
            coalesce(attribute_{{ loop.index0 }}.code, -1) as {{ column.name }},
        {% endfor %}
        {% for column in measured %}
            coalesce(try_cast(regexp_replace(unit_traits.{{ column.name }}, ',(\d\d?)$', '.\1') as double), 'nan')
                as number_{{ column.plain }},
        {% endfor %}
        {% for group in range(1, mode_groups + 1) %}
            coalesce(floor(unit_spans.mode_ages[{{ group }}]), 'nan') as mode_age_{{ group }},
            coalesce(unit_spans.mode_usages[{{ group }}], 'nan') as mode_usage_{{ group }},
        {% endfor %}
        {% if has_terms %}
            coalesce(floor(unit_spans.base_age), 'inf') as base_age,
            coalesce(unit_spans.base_usage, 'inf') as base_usage,
            coalesce((unit_spans.contract_date - date '1970-01-01')::double, 'inf') as contract_step,
            coalesce(unit_spans.contract_price, 0) as contract_price,
        {% endif %}
        unit_spans.product_no,
        unit_spans.unit_key,
        unit_spans.entry_age::double as entry,
        unit_spans.exit_age::double as exit,
        unit_spans.quantity::double as weight,
        unit_spans.first_step::bigint as start,
        unit_spans.unit_id is null or unit_spans.quantity != 1 as is_counted,
        heard.unit_key is null and not is_counted and unit_spans.in_service_date is not null as is_silent,
        coalesce(owners.unit_key, -1) as owner,
        coalesce(unit_spans.end_age::double, 'inf') as end_age,
        coalesce(if(unit_spans.in_service_date is null, unit_spans.age_limit, floor(unit_spans.age_limit)), 'inf')
            as age_limit,
        coalesce(unit_spans.usage_limit, 'inf') as usage_limit,
        coalesce(date_diff('month', date '1970-01-01', unit_spans.production_date), -9223372036854775808)::bigint
            as production_month
    from unit_spans
    left join heard on unit_spans.unit_key = heard.unit_key
    left join owners on unit_spans.product_no = owners.product_no and unit_spans.unit_id = owners.unit_id
    {% if columns or measured %}
        left join unit_traits on unit_spans.unit_key = unit_traits.unit_key
    {% endif %}
    {% for column in columns %}
        left join attribute_{{ loop.index0 }} on unit_traits.{{ column.name }} = attribute_{{ loop.index0 }}.value
    {% endfor %}
    where unit_spans.row_status is null and unit_spans.first_step is not null
)

select * exclude (is_silent) from in_service
where not is_silent
union all by name
select
    * exclude (is_silent, unit_key, weight),
    min(unit_key) as unit_key,
    sum(weight) as weight
from in_service
where is_silent
group by all
order by product_no, unit_key
