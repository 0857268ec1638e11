-- The forecast as it would have been made at past cut-offs, beside what came.
select * from forecast_backtest
order by product, cutoff
