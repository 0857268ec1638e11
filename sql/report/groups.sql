-- One row for each point of the curves of the five groups of an attribute that differ most clearly from the rest.
with compared as (
    select distinct
        drawn.product,
        drawn.failure_mode,
        drawn.place,
        curves.attribute,
        curves.value,
        curves.p_value
    from mcf_by_group as curves
    inner join drawn on curves.product = drawn.product and curves.failure_mode = drawn.failure_mode
    where {{ by_mode }} or drawn.series = 0
),

ranked as (
    select
        *,
        count(*) over (partition by place, failure_mode, attribute) as group_count,
        row_number() over (partition by place, failure_mode, attribute order by p_value, value) as rank
    from compared
)

select
    ranked.place,
    ranked.failure_mode,
    ranked.attribute,
    ranked.rank,
    curves.age,
    ranked.value,
    ranked.group_count,
    ranked.p_value,
    curves.overall_ratio,
    curves.at_risk,
    curves.mcf,
    curves.mcf_lower,
    curves.mcf_upper,
    curves.note
from mcf_by_group as curves
inner join ranked
    on
        curves.product = ranked.product
        and curves.failure_mode = ranked.failure_mode
        and curves.attribute = ranked.attribute
        and curves.value = ranked.value
where ranked.rank <= 5
