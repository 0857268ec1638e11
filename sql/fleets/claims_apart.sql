-- One row for each claim of goodwill or of a recall, or for each of its instalments, as the accounts take them. A claim
-- with no cost has its kind's mean.
with whole as (
    select
        product_no,
        row_id,
        kind,
        is_open,
        age,
        has_instalments,
        original_currency,
        coalesce(cost::double, avg(cost) over (partition by product_no, kind), 0) as cost,
        coalesce(cost_today::double, avg(cost) over (partition by product_no, kind), 0) as cost_today,
        (greatest(report_date, failure_date) - date '1970-01-01')::bigint as reported,
        coalesce((greatest(paid_date, open_until + 1) - date '1970-01-01')::double, 'nan') as paid
    from claims_apart
),

pieces as (
    select * from whole
    where has_instalments is not true
    union all by name
    select * from instalments
    where kind != 'failure'
)

select
    product_no,
    kind = 'recall' as is_recall,
    is_open,
    coalesce(age::double, 'nan') as age,
    cost,
    reported,
    paid,
    cost_today,
    currency_place(original_currency) as currency
from pieces
order by product_no, row_id
