-- One row for each exchange rate in force.
-- needs rows of: exchange_rates
select * from memory.exchange_rates
order by currency, holds_from
