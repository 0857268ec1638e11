-- One row for each row of a plan of sales, with its status. A later plan replaces a product's month.
with named as (
    select
        * replace (coalesce(product, getvariable('sole_product')) as product),
        date_trunc('month', in_service_date)::date as month
    from plan_rows
)

select
    named.row_id,
    named.month,
    named.planned_units,
    terms.product_no,
    case
        when named.is_broken then named.flaw
        when named.extract_no < max(named.extract_no) filter (where not named.is_broken) over same_month
            then 'superseded'
        when named.flaw is not null then named.flaw
        when terms.product_no is null then 'unknown_unit'
    end as row_status,
    coalesce(named.flaw_detail, 'No unit is of this product.') as detail
from named
left join terms on named.product = terms.product
window same_month as (partition by named.product, named.month)
