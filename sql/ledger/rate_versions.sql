-- One row for each row of a file of exchange rates, with its status. A later file replaces a currency's day.
with ranked as (
    select
        *,
        extract_no < max(extract_no) filter (where not is_broken) over (partition by currency, rate_date) as is_older,
        min(rate) filter (where not is_broken) over same_file != max(rate) filter (where not is_broken) over same_file
            as has_conflict,
        row_id > min(row_id) filter (where not is_broken) over same_file as is_copy
    from rate_rows
    window same_file as (partition by currency, rate_date, extract_no)
),

judged as (
    select
        *,
        case
            when is_broken then [flaw, flaw_detail]
            when is_older then ['superseded', null]
            when flaw is not null then [flaw, flaw_detail]
            when has_conflict then ['conflict', 'Rows of this file give this currency different rates on one day.']
            when is_copy then ['duplicate', 'A copy of an earlier row of this file.']
            when currency = getvariable('currency') and rate != 1
                then ['conflict', 'It is the currency of the results, whose rate is 1.']
        end as verdict
    from ranked
)

select
    * exclude (verdict),
    verdict[1] as row_status,
    verdict[2] as detail
from judged
