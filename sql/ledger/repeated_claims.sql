-- One row for each claims row that may share its claim with another, which then has the same digest.
-- materialized: view
with digested as not materialized (
    select
        *,
        if(claim_id is null, hash(unit_id, failure_date), hash(claim_id)) as digest
    from claim_rows
    where not is_broken
),

repeated as (
    select digest
    from digested
    group by digest
    having count(*) > 1
)

select * from digested
where digest in (select repeated.digest from repeated)
