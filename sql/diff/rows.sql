-- One row for each file and way in which its claims differ between two snapshots.
with paired as (
    select
        coalesce(later.source_file, earlier.source_file) as source_file,
        coalesce(later.source_row, earlier.source_row) as source_row,
        coalesce(later.cost, 0) - coalesce(earlier.cost, 0) as cost,
        case
            when earlier.digest is null then 'new'
            when later.digest is null then 'gone'
            when abs(later.cost - earlier.cost) > 0.005 then 'repriced'
            when later.content != earlier.content or later.quantity != earlier.quantity then 'changed'
        end as change
    from after.claims as later
    full join before.claims as earlier on later.digest = earlier.digest and later.copy = earlier.copy
)

select
    source_file,
    change,
    count(*) as claims,
    sum(cost) as cost,
    arg_max(source_row, (abs(cost), -source_row)) as largest_row
from paired
where change is not null
group by source_file, change
order by abs(sum(cost)) desc, source_file asc, change asc
