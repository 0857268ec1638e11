-- One row for each claim that follows another of its unit and mode within 30 days. It is a likely duplicate where the
-- two fail on one day, or cost the same within a week.
-- partitioned: counting_claims by unit_key
with followed as (
    select
        *,
        lag(row_id) over history as earlier_row,
        lag(cost) over history as earlier_cost,
        failure_date - lag(failure_date) over history as days_apart
    from counting_claims
    where not is_counted and failure_date is not null
    window history as (partition by unit_key, failure_mode order by failure_date, row_id)
)

select
    row_id,
    product_no,
    earlier_row,
    days_apart,
    coalesce(days_apart = 0 or (days_apart <= 7 and cost = earlier_cost and not cost_imputed), false) as is_duplicate
from followed
where days_apart <= 30
