-- One row for each point of the curves of the five groups of an attribute that differ most clearly from the rest.
-- Of a part's column, they are the five with the most claims per unit.
with sized as (
    select
        *,
        max(if(column_of = 'part', mcf, 0)) over (partition by product, failure_mode, attribute, value) as share
    from mcf_by_group
),

ranked as (
    select
        drawn.place,
        curves.*,
        dense_rank() over (
            partition by drawn.place, curves.failure_mode, curves.attribute
            order by curves.share desc, curves.p_value asc, curves.value asc
        ) as rank
    from sized as curves
    inner join drawn on curves.product = drawn.product and curves.failure_mode = drawn.failure_mode
    where {{ by_mode }} or drawn.series = 0
)

select
    place,
    failure_mode,
    attribute,
    rank,
    age,
    value,
    max(rank) over (partition by place, failure_mode, attribute) as group_count,
    mcf,
    mcf_lower,
    mcf_upper,
    note,
    column_of
from ranked
qualify rank <= 5
