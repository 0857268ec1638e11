-- One row for each claim of goodwill or of a recall.
select * from judged_claims
where row_status is null and kind != 'failure'
