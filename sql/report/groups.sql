-- One row for each point of the curves of the five groups of an attribute that differ most clearly from the rest.
with ranked as (
    select
        drawn.place,
        curves.*,
        dense_rank() over (
            partition by drawn.place, curves.failure_mode, curves.attribute order by curves.p_value, curves.value
        ) as rank
    from mcf_by_group as curves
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
    note
from ranked
qualify rank <= 5
