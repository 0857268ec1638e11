-- One row for each product that has claims with notes and no mode, or a catch-all.
-- needs rows of: suggestion_scores
with made as (
    select
        terms.product,
        count(*) as suggested,
        count(*) filter (where suggestions.suggested_chance > getvariable('apply_above')) as applied
    from suggestions
    inner join counting_claims on suggestions.row_id = counting_claims.row_id
    inner join terms on counting_claims.product_no = terms.product_no
    group by terms.product
),

reach as (
    select
        suggestion_scores.*,
        suggestion_scores.held_out + pow(getvariable('critical_value'), 2) as widened,
        suggestion_scores.accuracy * suggestion_scores.held_out + pow(getvariable('critical_value'), 2) / 2 as centre,
        getvariable('critical_value') * sqrt(
            suggestion_scores.held_out * suggestion_scores.accuracy * (1 - suggestion_scores.accuracy)
            + pow(getvariable('critical_value'), 2) / 4
        ) as half_width
    from suggestion_scores
)

select
    reach.*,
    -- Wilson's bounds.
    (reach.centre - reach.half_width) / reach.widened as accuracy_lower,
    (reach.centre + reach.half_width) / reach.widened as accuracy_upper,
    coalesce(made.suggested, 0) as suggested,
    coalesce(made.applied, 0) as applied
from reach
left join made on reach.product = made.product
order by reach.product
