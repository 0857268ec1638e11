-- The settings that are not at their defaults, the rates that were used, and every caveat and warning.
select
    'setting' as kind,
    null::varchar as product,
    key as item,
    value
from settings
union all
select
    'rate' as kind,
    product,
    unnest(['inflation', 'discount_rate']) as item,
    unnest([inflation, discount_rate])::varchar as value
from warranty_reserve
where product != '(all)'
union all
select
    'caveat' as kind,
    product,
    analysis as item,
    reason as value
from analysis_status
where reason is not null and analysis in ('warranty_reserve', 'liabilities', 'reserve_rollforward')
union all
select
    'warning' as kind,
    product,
    source_file as item,
    message as value
from warnings
