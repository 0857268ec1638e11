-- One row for each claims table, currency and day, with the costs of its rows that later files repeat.
select
    parts.upload,
    tallies.day,
    tallies.cost as original_cost,
    tallies.currency as original_currency,
    coalesce((tallies.cost::decimal(28, 6) * rates.rate)::decimal(28, 6), tallies.cost) as cost
from read_parquet(getvariable('tallies'), filename = true, hive_partitioning = false) as tallies
inner join parts on tallies.filename = parts.tally_path
left join rates on tallies.currency = rates.currency
