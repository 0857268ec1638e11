-- One row for each reason for which analyses failed or were skipped: failures first, then those of whole products.
select
    status,
    reason,
    bool_or(failure_mode = '(all)') as is_whole,
    list_sort(list(distinct analysis)) as analyses,
    list_sort(list(distinct product)) as products,
    count(distinct failure_mode) as mode_count,
    min(failure_mode) as first_mode
from analysis_status
where status != 'ok'
group by status, reason
order by status asc, is_whole desc, len(products) desc, analyses asc, reason asc
