-- One row for each row of one kind that no later file repeats, with its cost at its currency's nominal rate.
with cached as (
    select
        parts.part * 4294967296 + coalesce(files.position, files.file_row_number) as row_id,
        parts.upload,
        parts.extract_no,
        parts.part,
        {% for column in columns %}
            files.{{ column.name }},
        {% endfor %}
        {% if has_cost %}
            coalesce((files.cost::decimal(28, 6) * rates.rate)::decimal(18, 6), files.cost) as cost,
            files.cost as original_cost,
            files.currency as original_currency,
        {% endif %}
        files.source_row
    from read_parquet(getvariable({{ kind }}), union_by_name = true, hive_partitioning = false) as files
    inner join parts on files.file_index = parts.place and parts.kind = {{ kind }}
    {% if has_cost %}
        left join rates on files.currency = rates.currency
    {% endif %}
)

select
    cached.*,
    flaws.reason as flaw,
    flaws.detail as flaw_detail,
    is_broken(flaws.reason) as is_broken
from cached
left join flaws on cached.row_id = flaws.row_id
