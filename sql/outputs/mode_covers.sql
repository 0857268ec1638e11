-- One row for each mode that has its own cover in a product.
-- needs rows of: stated_covers
select
    terms.product,
    coalesce(any_value(mode_names.failure_mode), stated_covers.failure_mode) as failure_mode,
    nullif(coalesce(stated_covers.age_limit, terms.age_limit), 'inf') as age_limit,
    nullif(coalesce(stated_covers.usage_limit, terms.usage_limit), 'inf') as usage_limit
from stated_covers
inner join terms on stated_covers.product_no = terms.product_no
left join mode_names on folded(stated_covers.failure_mode) = mode_names.mode_key
group by
    terms.product, stated_covers.failure_mode, stated_covers.age_limit, terms.age_limit, stated_covers.usage_limit,
    terms.usage_limit
order by terms.product, stated_covers.failure_mode
