-- Claims by serial number that count against counted shipments.
select
    terms.product,
    null as source_file,
    format(
        '{:,} claim(s) have a serial number that no file lists, and count against the shipments of their month of sale.'
        || ' Their ages run from the day of that shipment.',
        count(distinct lines_in_force.claim_key)
    ) as message
from lines_in_force
inner join unit_spans on lines_in_force.unit_key = unit_spans.unit_key
inner join terms on unit_spans.product_no = terms.product_no
where lines_in_force.own_sale is not null
group by terms.product
