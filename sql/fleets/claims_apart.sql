-- One row for each claim of goodwill or of a recall, as the accounts take it. One with no cost has its kind's mean.
select
    product_no,
    kind = 'recall' as is_recall,
    is_open,
    coalesce(age::double, 'nan') as age,
    coalesce(cost::double, avg(cost) over (partition by product_no, kind), 0) as cost,
    (greatest(report_date, failure_date) - date '1970-01-01')::bigint as reported,
    coalesce((paid_date - date '1970-01-01')::double, 'nan') as paid
from claims_apart
order by product_no, row_id
