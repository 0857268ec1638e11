-- The move of each liability, at present value. The lines add up to closing. The product (all) is the total.
select
    product,
    liability,
    from_date,
    to_date,
    {% for line in [
        "opening", "new_warranties", "paid", "change_in_estimate", "discount_unwinding", "currency_translation",
        "closing"
    ] %}
        sum(amount) filter (where line = '{{ line }}') as {{ line }},
    {% endfor %}
    sum(due_within_year) as due_within_year,
    sum(amount_lower) as closing_lower,
    sum(amount_upper) as closing_upper,
    (select max(products.currency) from products) as currency
from disclosure
group by product, liability, from_date, to_date
order by product != '(all)', product, liability
