-- One row for each number of the parts list.
select * from listed_parts
order by failure_mode, part
