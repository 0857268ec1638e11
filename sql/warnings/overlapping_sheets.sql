-- Sheets of one workbook are one file, so their rows add up, also where they are overlapping extracts.
with sheets as (
    select
        part,
        source_file
    from parts
    where kind = 'claims'
    qualify count(*) over (partition by extract_no) > 1
),

shared as (
    select
        sheets.source_file,
        count(distinct claim_rows.part) - 1 as repeats
    from claim_rows
    inner join sheets on claim_rows.part = sheets.part
    anti join row_statuses on claim_rows.row_id = row_statuses.row_id
    where claim_rows.line is null and coalesce(claim_rows.claim_id, claim_rows.unit_id) is not null
    group by
        claim_rows.extract_no, sheets.source_file, claim_rows.claim_id, claim_rows.unit_id, claim_rows.failure_date,
        claim_rows.failure_mode, claim_rows.line_type
)

select
    source_file,
    format(
        '{:,} claim(s) stand on several of its sheets, and their rows are added. If the sheets are overlapping '
        || 'extracts, save each as a file of its own.',
        count(*)
    ) as message
from shared
where repeats > 0
group by source_file
