-- One row for each product and value of a column of the claims. For each measure: its sum, the sum that the value's
-- mix of modes predicts, and the variance of their difference. A mode that has one value of a part's column
-- is its own mean, and says nothing of that value: the `shared` sums and the variance leave it out.
with measured as (
    select
        claims.product_no,
        claims.failure_mode,
        coalesce(
            {{ "claim_parts" if of_part else "claim_versions" }}.{{ column.name }}::varchar, '(unknown)'
        ) as value,
        if(claims.cost_imputed, null, claims.cost::double) as cost,
        claims.labour_hours as hours,
        coalesce(not close_claims.is_duplicate, false)::double as repeats,
        coalesce(close_claims.is_duplicate, false)::double as duplicates,
        coalesce(claims.age > claims.age_limit - 30, false)::double as late_claims
    from counting_claims as claims
    inner join claim_versions on claims.row_id = claim_versions.row_id
    {% if of_part %}
        inner join claim_parts on claims.row_id = claim_parts.row_id
    {% endif %}
    left join close_claims on claims.row_id = close_claims.row_id
    where claims.quantity = 1
),

modes as (
    select
        {% for measure in ["cost", "hours", "repeats", "duplicates", "late_claims"] %}
            avg({{ measure }}) as {{ measure }}_mean,
            coalesce(var_samp({{ measure }}), avg({{ measure }}) ** 2) as {{ measure }}_variance,
        {% endfor %}
        {{ of_part }} and min(value) = max(value) as is_idle,
        product_no,
        failure_mode
    from measured
    group by product_no, failure_mode
)

select
    {% for measure in ["cost", "hours", "repeats", "duplicates", "late_claims"] %}
        coalesce(sum(measured.{{ measure }}), 0) as {{ measure }},
        coalesce(sum(modes.{{ measure }}_mean + 0 * measured.{{ measure }}), 0) as expected_{{ measure }},
        coalesce(sum(measured.{{ measure }}) filter (where not modes.is_idle), 0) as shared_{{ measure }},
        coalesce(sum(modes.{{ measure }}_mean + 0 * measured.{{ measure }}) filter (where not modes.is_idle), 0)
            as expected_shared_{{ measure }},
        coalesce(sum(modes.{{ measure }}_variance + 0 * measured.{{ measure }}) filter (where not modes.is_idle), 0)
            as variance_{{ measure }},
    {% endfor %}
    measured.product_no,
    measured.value,
    count(*) as claims
from measured
inner join modes on measured.product_no = modes.product_no and measured.failure_mode = modes.failure_mode
group by measured.product_no, measured.value
order by measured.product_no, measured.value
