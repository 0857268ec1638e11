-- One row for each currency that has a rate, with that of as_of.
-- materialized: view
select
    currency,
    arg_max(rate, holds_from) as rate
from exchange_rates
where holds_from <= coalesce(getvariable('as_of'), getvariable('today'))
group by currency
