-- One row for each cause for which analyses of a product failed, in words.
select
    format(
        '{}: {} failed. {}', product, string_agg(distinct analysis, ', ' order by analysis), coalesce(reason, '')
    ) as failure
from analysis_status
where status = 'failed'
group by product, reason
order by failure
