-- Every close that was made, and any reopening.
select * from close_log
order by number
