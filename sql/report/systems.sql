-- One row for each system and subsystem of a charted product that has a curve. Its `series` follows the modes'.
with counted as (
    select
        system_steps.product,
        products.place,
        system_steps.system,
        system_steps.subsystem,
        if(system_steps.subsystem = '(all)', 'system', 'subsystem') as level,
        sum(system_steps.claims) as claims
    from system_steps
    inner join report_products as products on system_steps.product = products.product
    where products.is_charted and system_steps.axis = 'age'
    group by all
)

select
    *,
    row_number() over (partition by product, level order by claims desc, system asc, subsystem asc) as rank,
    count(*) over (partition by product, level) as group_count,
    {{ most }} * if(level = 'system', 1, 2) + rank as series,
    -- No mode is named like this, since the ledger quotes one that is named (all), and tidies white space.
    concat('(all)', chr(9), series) as curve_key
from counted
qualify rank <= {{ most }}
