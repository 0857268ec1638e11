-- One row for each row of repeated_claims. An edition is what one file says of a claim at one
-- updated_at; it is whole where its lines have no numbers, and then it replaces every earlier line.
-- partitioned: repeated_claims by digest
with versioned as (
    select
        digested.* exclude (digest),
        parts.columns,
        case
            when digested.claim_id is not null then [parts.source, digested.claim_id]
            when digested.unit_id is not null
                then [digested.unit_id, digested.failure_date::varchar, folded(digested.failure_mode)]
            else [
                digested.product,
                digested.in_service_date::varchar,
                digested.failure_date::varchar,
                folded(digested.failure_mode)
            ]
        end as likeness
    from repeated_claims as digested
    inner join parts on digested.part = parts.part
),

ranked as (
    select
        *,
        case when claim_id is null then row_number() over alike end as rank_in_file,
        claim_id is not null and row_number() over copies > 1 as is_copy
    from versioned
    window
        alike as (partition by extract_no, likeness order by row_id),
        copies as (
            partition by extract_no, likeness, {{ claim_columns | map(attribute="name") | join(", ") }} order by row_id
        )
),

keyed as (
    select
        * exclude (likeness, rank_in_file),
        min(row_id) over (partition by likeness, rank_in_file) as claim_key
    from ranked
),

stamped as (
    -- A row with no updated_at is as recent as the rows before it, so the later upload decides.
    select
        *,
        coalesce(updated_at, max(updated_at) over (partition by claim_key order by extract_no), '-infinity') as stamp
    from keyed
),

numbered as (
    select
        *,
        dense_rank() over (partition by claim_key order by stamp, extract_no) as edition
    from stamped
)

select
    *,
    -- Recoveries that come alone add to their claim.
    bool_and(is_recovery(line_type)) over own_edition as only_recovers,
    bool_and(line is null or claim_id is null) over own_edition and not only_recovers as is_whole,
    coalesce(sum(cost) filter (where not is_recovery(line_type)) over own_edition < 0, only_recovers) as is_credit,
    coalesce(min(try_cast(line as integer)) over own_edition between 2 and 9, false) as continues,
    coalesce(min(unit_id) over own_edition != max(unit_id) over own_edition, false) as has_conflict
from numbered
window own_edition as (partition by claim_key, edition, is_copy)
