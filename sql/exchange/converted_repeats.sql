-- One row for each tally of repeated costs in a currency that has a rate, converted as other superseded rows are.
select
    repeated_costs.rowid as tally,
    (repeated_costs.original_cost * rates.rate)::decimal(28, 6) as cost
from repeated_costs
asof inner join exchange_rates as rates
    on
        repeated_costs.original_currency = rates.currency
        and least(repeated_costs.day, getvariable('as_of'), date '9999-12-31') >= rates.holds_from
