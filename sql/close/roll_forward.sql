-- opening + new_sales - paid + change_in_estimate = closing, and its causes. Add only rows that have the same dates.
with causes as (
    select
        {% for cause in ["restatement", "experience", "frequency", "severity", "other", "currency_translation"] %}
            sum(amount) filter (where cause = '{{ cause }}') as {{ cause }},
        {% endfor %}
        product
    from reserve_changes
    group by product
)

select
    reserve_rollforward.*,
    causes.* exclude (product),
    products.currency
from reserve_rollforward
inner join causes on reserve_rollforward.product = causes.product
inner join products on reserve_rollforward.product = products.product
order by reserve_rollforward.product
