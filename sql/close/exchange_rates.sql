-- The exchange rates in force, into the currency of the results.
select * from exchange_rates
order by currency, rate_date nulls first
