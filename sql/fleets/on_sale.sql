-- One row for each base cover under which a product is sold on each day of offer_days, with its share of the sales.
select
    {% for group in range(1, mode_groups + 1) %}
        coalesce(floor(mode_ages[{{ group }}]), 'nan') as mode_age_{{ group }},
        coalesce(mode_usages[{{ group }}], 'nan') as mode_usage_{{ group }},
    {% endfor %}
    product_no,
    offered_on,
    terms_name,
    floor(base_age) as base_age,
    base_usage,
    sum(quantity) / sum(sum(quantity)) over (partition by product_no, offered_on) as share
from unit_terms
where offered_on is not null and quantity > 0
group by product_no, offered_on, terms_name, base_age, base_usage, mode_ages, mode_usages
order by
    product_no asc, offered_on asc, share desc, terms_name asc,
    base_age asc, base_usage asc, mode_ages asc, mode_usages asc
