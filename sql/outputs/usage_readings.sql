-- One row for each reading of a usage file that counts.
-- needs rows of: usage_rows
select
    usage_rows.*,
    terms.product,
    reading_candidates.age
from reading_candidates
inner join usage_rows on reading_candidates.row_id = usage_rows.row_id
inner join terms on reading_candidates.product_no = terms.product_no
where
    reading_candidates.row_status is null
    and reading_candidates.row_id not in (select implausible_readings.row_id from implausible_readings)
order by reading_candidates.row_id
