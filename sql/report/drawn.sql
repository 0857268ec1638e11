-- One row for each curve of a charted product. `series` only orders them: all modes together, then by rank.
select
    product,
    place,
    '(all)' as failure_mode,
    0 as series
from report_products
where is_charted
union all
select
    products.product,
    products.place,
    modes.failure_mode,
    row_number() over (partition by modes.product order by modes.rank) as series
from report_modes as modes
inner join report_products as products on modes.product = products.product
where products.is_charted and modes.is_drawn
