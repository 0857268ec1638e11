-- One row for each system or subsystem and point of either axis. Systems are ranked apart from subsystems.
with shares as (
    {% for axis in ["age", "date"] %}
        select
            own.product,
            own.system,
            own.subsystem,
            own.axis,
            own.age,
            own.date,
            own.mcf / nullif(totals.mcf, 0) as mcf_share,
            own.rate / nullif(totals.rate, 0) as rate_share,
            own.cost_mcf / nullif(totals.cost_mcf, 0) as cost_share
        from mcf_by_system as own
        inner join mcf_by_{{ axis }} as totals on own.product = totals.product and own.{{ axis }} = totals.{{ axis }}
        where own.axis = '{{ axis }}' and totals.failure_mode = '(all)'
        {{ "" if loop.last else "union all" }}
    {% endfor %}
)

select
    *,
    rank() over (partition by product, axis, age, date, subsystem = '(all)' order by round(mcf_share, 12) desc) as rank
from shares
