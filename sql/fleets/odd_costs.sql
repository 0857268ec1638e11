-- The odd costs, with where they stand.
select
    odd_costs.product_no,
    parts.source_file,
    coalesce(claim_rows.source_row, event_rows.source_row) as source_row,
    odd_costs.failure_mode,
    odd_costs.cost,
    odd_costs.usual,
    odd_costs.is_open
from odd_costs
inner join parts on odd_costs.row_id // 4294967296 = parts.part
left join claim_rows on odd_costs.row_id = claim_rows.row_id
left join event_rows on odd_costs.row_id = event_rows.row_id
order by odd_costs.product_no asc, odd_costs.cost desc, odd_costs.row_id asc
