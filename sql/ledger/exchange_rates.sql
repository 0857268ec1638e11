-- One row for each exchange rate in force. The settings overrule a file on their days, and a currency's first rate
-- also holds before its day.
with every_rate as (
    select
        *,
        null::varchar as source_file
    from stated_rates
    union all by name
    select
        rate_versions.currency,
        rate_versions.rate_date,
        rate_versions.rate::decimal(20, 10) as rate,
        parts.source_file
    from rate_versions
    inner join parts on rate_versions.part = parts.part
    anti join stated_rates
        on rate_versions.currency = stated_rates.currency and rate_versions.rate_date = stated_rates.rate_date
    where rate_versions.row_status is null
)

select
    *,
    lag(rate) over in_time as rate_before,
    if(row_number() over in_time = 1, date '0001-01-01', rate_date) as holds_from
from every_rate
window in_time as (partition by currency order by rate_date nulls first)
