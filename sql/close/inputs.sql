-- Every version of every file, with the SHA-256 checksum of its bytes.
select * from uploads
order by place
