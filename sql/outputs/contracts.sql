-- One row for each sold contract that counts.
-- needs rows of: contract_rows
select
    contract_versions.* replace (
        nullif(contract_versions.age_limit, 'inf') as age_limit,
        nullif(contract_versions.usage_limit, 'inf') as usage_limit,
        coalesce(contract_versions.original_currency, terms.currency) as original_currency
    ),
    parts.source_file
from contract_versions
inner join terms on contract_versions.product = terms.product
inner join parts on contract_versions.part = parts.part
where contract_versions.row_status is null
order by contract_versions.row_id
