-- One row for each published claim, in the columns of fleets/claims.sql. `place` is its row in the table. What only
-- the accounts of a close need is left out, so a currency and instalments are merely marked.
select
    rowid as place,
    age,
    quantity::double as weight,
    coalesce(sound_age, 'nan') as after,
    if(cost_today != cost, 0, -1)::bigint as currency,
    coalesce(cost_today::double, 'nan') as cost_today,
    cost_imputed,
    is_open,
    coalesce(if(is_open, cost - open_cost, 0)::double, 0) as settled,
    if(is_open and cost != open_cost, 0, -1)::bigint as instalments,
    unit_id is null or batch_date is not null as is_counted,
    liability = 'extended' as is_extended,
    recovered::double as recovered,
    {% if has_hours %}
        coalesce(labour_hours, if(
            not is_open and (source_file, source_row, product) in (
                select (lines.source_file, lines.source_row, lines.product) from claim_lines as lines
                where lines.line_type is not null
            ), 0, 'nan'::double
        )) as hours,
    {% else %}
        'nan'::double as hours,
    {% endif %}
    if(paid_date is null, 'nan'::double, greatest(paid_date - greatest(report_date, failure_date), 0)) as wait,
    coalesce(cost::double, 'nan') as cost,
    coalesce(usage, 'nan') as usage,
    if(report_date >= failure_date, (report_date - failure_date)::double, 'nan') as delay
from claims
