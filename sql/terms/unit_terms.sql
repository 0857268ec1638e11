-- One row for each row of terms_candidates, with its base cover: that of the last entry that fits it, or else its
-- product's. Each group of modes has its limits in mode_ages and mode_usages, where an entry that names them governs.
with chosen as (
    select
        {% for group in groups %}
            case
                {% for entry in group %}
                    when {{ entry.condition }} then {{ entry.number }}
                {% endfor %}
                when false then null::integer
            end as entry_{{ loop.index0 }},
        {% endfor %}
        unit_key,
        product,
        layout,
        offered_on,
        quantity,
        if(end_age between 0 and {{ longest_days }}, end_age, null) as end_age
    from terms_candidates
)

select
    chosen.unit_key,
    chosen.offered_on,
    chosen.quantity,
    terms.product_no,
    entry_0.name as terms_name,
    coalesce(chosen.end_age, entry_0.age_limit, terms.age_limit, 'inf')::double as base_age,
    coalesce(entry_0.usage_limit, terms.usage_limit, 'inf') as base_usage,
    [
        {% for group in groups[1:] %}
            {% set entry = "entry_" ~ loop.index %}
            case
                when not coalesce({{ entry }}.names_modes, false) then null
                when chosen.end_age is null then coalesce({{ entry }}.age_limit, terms.age_limit, 'inf')
                else mode_limit({{ entry }}.age_limit, terms.age_limit, chosen.end_age::double)
            end,
        {% endfor %}
        null::double
    ] as mode_ages,
    [
        {% for group in groups[1:] %}
            {% set entry = "entry_" ~ loop.index %}
            if({{ entry }}.names_modes, coalesce({{ entry }}.usage_limit, terms.usage_limit, 'inf'), null),
        {% endfor %}
        null::double
    ] as mode_usages,
    coalesce(
        {% for group in groups %}
            chosen.entry_{{ loop.index0 }},
        {% endfor %}
        chosen.end_age
    ) is not null as has_terms
from chosen
inner join terms on chosen.product = terms.product and chosen.layout = terms.layout
{% for group in groups %}
    left join terms_entries as entry_{{ loop.index0 }}
        on
            chosen.entry_{{ loop.index0 }} = entry_{{ loop.index0 }}.entry
            and chosen.layout = entry_{{ loop.index0 }}.layout
{% endfor %}
