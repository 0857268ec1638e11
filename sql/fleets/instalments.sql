-- One row for each instalment of a failure in cover.
select
    product_no,
    claim,
    reported,
    if(is_open, 'inf', paid) as paid,
    cost,
    cost_today,
    currency_place(original_currency) as currency
from instalments
where kind = 'failure'
order by product_no, claim, row_id
