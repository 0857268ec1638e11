-- One row for each dated unit in force, or batch of counted units, with its day of sale wherever that was found.
-- materialized: view
select
    unit_versions.* replace (
        coalesce(unit_versions.in_service_date, found_sales.sold_on) as in_service_date,
        coalesce(unit_versions.product, '(unspecified)') as product
    ),
    found_sales.source as sale_source
from unit_versions
left join found_sales on unit_versions.row_id = found_sales.row_id
where unit_versions.row_status is null
