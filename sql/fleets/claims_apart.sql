-- One row for each claim of goodwill or of a recall, as the accounts take it. One with no cost has its kind's mean.
select
    product_no,
    kind = 'recall' as is_recall,
    is_open,
    coalesce(age::double, 'nan') as age,
    coalesce(cost::double, avg(cost) over (partition by product_no, kind), 0) as cost,
    (greatest(report_date, failure_date) - date '1970-01-01')::bigint as reported,
    coalesce((greatest(paid_date, open_until + 1) - date '1970-01-01')::double, 'nan') as paid,
    coalesce(cost_today::double, avg(cost) over (partition by product_no, kind), 0) as cost_today,
    coalesce(list_position(getvariable('foreign_currencies'), original_currency) - 1, -1)::bigint as currency
from claims_apart
order by product_no, row_id
