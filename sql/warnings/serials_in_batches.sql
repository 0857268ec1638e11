-- Claims by serial number that count against counted shipments.
select
    dated_units.product,
    format(
        '{:,} claim(s) have a serial number that no file lists, and count against the shipments of their month of sale.'
        || ' Their ages run from the day of that shipment.',
        count(distinct lines_in_force.claim_key)
    ) as message
from lines_in_force
inner join dated_units on lines_in_force.unit_key = dated_units.unit_key
where lines_in_force.own_sale is not null
group by dated_units.product
