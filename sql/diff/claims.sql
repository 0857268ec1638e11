-- One row for each claim, under a checksum of what makes it that claim, so that a snapshot holds no id.
with named as (
    select
        *,
        md5_number_lower(concat_ws('|', product, coalesce(claim_id, concat_ws('|', unit_id, failure_date::date))))
            as digest
    from given
)

select
    digest,
    product,
    source_file,
    source_row::double::bigint as source_row,
    quantity::double as quantity,
    if(cost_imputed::boolean, 0, coalesce(cost::double, 0)) as cost,
    md5_number_lower(concat_ws('|', unit_id, failure_date::date, report_date::date, failure_mode, is_open::boolean))
        as content,
    row_number() over (partition by digest order by source_file, source_row::double, age::double) as copy
from named
