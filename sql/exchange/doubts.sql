-- What is doubtful about exchange rates that have dates.
select
    format(
        '{:,} row(s) in {} were paid before its first rate, of {}, and are converted at that. Give a rate from {}.',
        count(*), original_currency, min(rate_date), min(converted_on)
    ) as message
from converted
where is_in_force and converted_on < rate_date
group by original_currency
union all
select
    format(
        'The rate of {} moves from {:g} to {:g} on {}. A rate is what one {} is worth in the currency of the results: '
        || 'check that this one is not the other way round, or a slip.',
        currency, arg_min(rate_before, rate_date)::double, arg_min(rate, rate_date)::double, min(rate_date), currency
    ) as message
from exchange_rates
where
    greatest(rate / rate_before, rate_before / rate) > {{ largest_move }}
    -- A leap that lands on the last rate's reciprocal.
    or (abs(ln(rate / rate_before)) > {{ leap }} and 4 * abs(ln(rate * rate_before)) < abs(ln(rate / rate_before)))
group by currency
union all
select
    format(
        'The last rate of {} is of {}, and all that is owed in it is converted at that. Give its rate on as_of.',
        currency, max(rate_date)
    ) as message
from exchange_rates
where
    source_file is not null and rate_date <= getvariable('as_of')
    and currency in (select converted.original_currency from converted)
    and currency not in (select todays_rates.currency from todays_rates where todays_rates.rate = 1)
group by currency
having getvariable('as_of') - max(rate_date) > {{ stale_days }}
order by message
