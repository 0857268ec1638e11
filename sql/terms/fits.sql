-- One row for each entry of [[terms]]: how many units it fits, how many of those a later entry without modes takes
-- from it, and how many cannot be told for want of a production_date.
with judged as (
    select
        quantity,
        [
            {% for entry in entries %}
                coalesce({{ entry.condition }}, false),
            {% endfor %}
            false
        ] as fits,
        [
            {% for entry in entries %}
                production_date is null and ({{ entry.condition }}) is null and {{ entry.asks_build }},
            {% endfor %}
            false
        ] as is_untold
    from terms_candidates
    where offered_on is null and in_service_date is not null
),

alike as (
    select
        fits,
        is_untold,
        sum(quantity) as units
    from judged
    group by fits, is_untold
)

select * from alike
