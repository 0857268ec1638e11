-- One row for each row of a file of contracts, with its status, its limits from its unit's sale, and its price in the
-- currency of the results. Rows are versions of each other where they share their unit and their id, or else their day.
with placed as (
    select
        contract_rows.* exclude (contract_date, age_limit, currency, price, cancel_date),
        sold_units.row_id as unit_key,
        sold_units.product,
        sold_units.in_service_date,
        contract_rows.price as original_price,
        contract_rows.currency as original_currency,
        coalesce(contract_rows.contract_date, sold_units.in_service_date) as contract_date,
        if(contract_rows.cancel_date <= getvariable('as_of'), contract_rows.cancel_date, null) as cancel_date,
        least(
            coalesce(contract_rows.contract_end_date - sold_units.in_service_date, contract_rows.age_limit),
            if(contract_rows.cancel_date <= getvariable('as_of'), contract_rows.cancel_date, null)
            - sold_units.in_service_date
        ) as age_limit,
        contract_rows.cancel_date is null and regexp_matches(
            contract_rows.status, '(?i)^(cancel|void|refund|reject|declin|rescind|withdrawn|storniert)'
        ) as is_void,
        coalesce(contract_rows.contract_id, contract_rows.contract_date::varchar, '') as contract_key
    from contract_rows
    left join sold_units on contract_rows.unit_id = sold_units.unit_id
),

ranked as (
    select
        *,
        extract_no < max(extract_no) filter (where not is_broken) over same_contract as is_older,
        row_number() over copies > 1 as is_copy,
        count(distinct row(contract_date, age_limit, usage_limit, original_price, status))
        filter (where not is_broken) over same_file > 1 as has_conflict
    from placed
    window
        same_contract as (partition by unit_id, contract_key),
        same_file as (partition by unit_id, contract_key, extract_no),
        copies as (partition by unit_id, contract_key, extract_no, is_broken order by row_id)
),

judged as (
    select
        ranked.*,
        coalesce((ranked.original_price::decimal(28, 6) * rates.rate)::decimal(18, 6), ranked.original_price) as price,
        case
            when ranked.is_broken then [ranked.flaw, ranked.flaw_detail]
            when ranked.is_older then ['superseded', null]
            when ranked.flaw is not null then [ranked.flaw, ranked.flaw_detail]
            when ranked.has_conflict then ['conflict', 'Rows of this file give this contract different terms.']
            when ranked.is_copy then ['duplicate', 'A copy of an earlier row of this file.']
            when ranked.is_void then ['excluded', 'status is ' || ranked.status || '.']
            when ranked.cancel_date <= ranked.contract_date then ['excluded', 'It was cancelled before it began.']
            when ranked.age_limit is null and ranked.usage_limit is null
                then ['missing_value', 'It has no limit of age or usage, and no contract_end_date.']
            when ranked.unit_key is null then ['unknown_unit', 'No unit in force has this id.']
            when ranked.in_service_date is null then ['before_service', 'The unit is not sold.']
            when ranked.age_limit < 0 then ['before_service', 'It ends before the unit was sold.']
            when greatest(ranked.contract_date, ranked.in_service_date) > getvariable('as_of')
                then ['after_as_of', 'It, or its unit, was sold after as_of.']
        end as verdict
    from ranked
    asof left join exchange_rates as rates
        on
            ranked.original_currency = rates.currency
            and coalesce(ranked.contract_date, getvariable('as_of')) >= rates.holds_from
)

select
    * exclude (verdict),
    verdict[1] as row_status,
    verdict[2] as detail
from judged
