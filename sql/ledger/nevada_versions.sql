-- One row for each row of a Nevada chart, with its status so far. A later chart replaces a month's shipment.
select
    * replace (coalesce(product, '(unspecified)') as product),
    case
        when is_broken then flaw
        when extract_no < max(extract_no) filter (where not is_broken) over (partition by product, in_service_date)
            then 'superseded'
        else flaw
    end as row_status,
    flaw_detail as detail
from nevada_rows
