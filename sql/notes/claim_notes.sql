-- One row for each row of claims in force that has a note, with its product. A claim's lines share their notes.
select
    own_notes.* exclude (claim_key, note),
    coalesce(line_notes.notes, own_notes.note) as description
from own_notes
left join line_notes on own_notes.row_id = line_notes.row_id
where description is not null
