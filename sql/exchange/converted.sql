-- One row for each row of claims in a currency that has a rate. It is converted on its day of payment, or else of its
-- report; one that is open, on as_of. A cost that a later version keeps goes by the dates of that version.
with dated as (
    select
        claim_rows.row_id,
        claim_rows.original_cost,
        claim_rows.original_currency,
        case
            when lines.is_open then getvariable('as_of')
            when lines.row_id is null
                then coalesce(claim_rows.paid_date, claim_rows.report_date, claim_rows.failure_date)
            else paid_on(false, lines.paid_date, lines.report_date, lines.failure_date, lines.open_until)
        end as converted_on,
        lines.row_id is not null and lines.exclusion is null as is_in_force
    from claim_rows
    left join claim_standings on claim_rows.row_id = claim_standings.row_id
    left join lines_in_force as lines on coalesce(claim_standings.cost_carrier, claim_rows.row_id) = lines.row_id
    where claim_rows.original_cost is not null
)

select
    dated.*,
    rates.rate_date,
    (dated.original_cost::decimal(28, 6) * rates.rate)::decimal(18, 6) as cost
from dated
asof inner join exchange_rates as rates
    on
        dated.original_currency = rates.currency
        and least(dated.converted_on, getvariable('as_of'), date '9999-12-31') >= rates.holds_from
