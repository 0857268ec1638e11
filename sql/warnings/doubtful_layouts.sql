-- What would bias a product's curves because of the layout that its data came in.
with open_ended as (
    select
        product,
        unit_id
    from event_versions
    where row_status is null and unit_id is not null
    group by product, unit_id
    having not bool_or(event = 'end')
)

select
    product,
    format(
        '{:,} unit(s) have no end row and are observed only to their last claim, which makes the curve too steep.',
        count(*)
    ) as message
from open_ended
group by product
union all
select
    terms.product,
    'Its units come both one by one and as counts. Both are added: make sure that they are not the same units.'
        as message
from unit_spans
inner join terms on unit_spans.product_no = terms.product_no
group by terms.product
having count(unit_spans.unit_id) between 1 and count(*) - 1
union all
select
    terms.product,
    format(
        '{:.0f} return(s) of the Nevada chart do not count: {}.', sum(judged_claims.quantity), judged_claims.row_status
    ) as message
from judged_claims
inner join terms on judged_claims.product_no = terms.product_no
where terms.layout = 'nevada' and judged_claims.row_status is not null
group by terms.product, judged_claims.row_status
union all
select
    product,
    format('Its Nevada chart ends on {}, so its results are as of that day.', as_of) as message
from terms
where layout = 'nevada' and as_of < getvariable('as_of')
union all
select
    other.product,
    'It comes in several layouts, which cannot share a curve. The less detailed rows are set aside as conflict: '
    || 'give them a product of their own.' as message
from other_layouts as other
inner join terms on other.product = terms.product and other.layout != terms.layout
where other.row_status is null
group by other.product
union all
select
    min(product) as product,
    format(
        'The products {} differ only in case or spacing, and are analysed apart.',
        string_agg(product, ', ' order by product)
    ) as message
from terms
group by folded(product)
having count(*) > 1
