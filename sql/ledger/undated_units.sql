-- One row for each unit of a product in which some have no day of sale, with what its claims tell.
with units as not materialized (
    select
        *,
        coalesce(product, '(unspecified)') as product_name
    from unit_versions
    where row_status is null and unit_id is not null
),

affected as (
    select distinct product_name from units
    where in_service_date is null
),

claimed as (
    select
        unit_id,
        min(in_service_date) filter (where in_service_date <= failure_date) as sold_on,
        min(failure_date) as first_failure,
        min(coalesce(report_date, failure_date)) as first_report
    from claim_versions
    where row_status is null and exists (select 1 from affected)
    group by unit_id
)

select
    units.row_id,
    units.product_name as product,
    units.production_date - date '1970-01-01' as built,
    units.in_service_date - date '1970-01-01' as registered,
    claimed.sold_on - date '1970-01-01' as told,
    claimed.first_report - date '1970-01-01' as claimed,
    claimed.first_failure - date '1970-01-01' as failed,
    units.observed_from - date '1970-01-01' as observed_from
from units
left join claimed on units.unit_id = claimed.unit_id
where units.product_name in (select affected.product_name from affected)
