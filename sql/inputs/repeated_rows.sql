-- One row for each row of one kind that the next file to speak of its unit, claim or reading repeats, with all the
-- other rows of that key in their order. The later rows would win, and lend all that these could.
with given as (
    select
        files.*,
        parts.extract_no,
        parts.source,
        hash(list_sort(parts.columns)) as layout,
        parts.part * 4294967296 + coalesce(files.position, files.file_row_number) as row_id
    from read_parquet(getvariable({{ kind }}), union_by_name = true, hive_partitioning = false) as files
    inner join parts on files.file_index = parts.place and parts.kind = {{ kind }}
),

digested as not materialized (
    select
        row_id,
        extract_no,
        {% set own_cells = fields | map(attribute="name") | join(", ") %}
        {% set cells = columns | map(attribute="name") | join(", ") %}
        {% if kind == "'claims'" %}
            if(
                claim_id is null,
                hash(unit_id, failure_date, if(unit_id is null, in_service_date, null)),
                hash(source, claim_id)
            ) as row_key,
            -- A claim with an id is known by it, so a further column, such as the day of the export, may differ.
            if(claim_id is null, hash(layout, {{ cells }}), hash(layout, {{ own_cells }})) as digest,
            -- Such a credit is set aside where it follows another version, even its own twin.
            cost < 0 and (line is null or claim_id is null) and not is_recovery(line_type) as must_stay
        {% elif kind == "'units'" %}
            if(unit_id is null, hash(product, in_service_date, production_date), hash(unit_id)) as row_key,
            hash(layout, {{ cells }}) as digest,
            false as must_stay
        {% else %}
            hash(unit_id, reading_date) as row_key,
            hash(layout, {{ cells }}) as digest,
            false as must_stay
        {% endif %}
    from given
    where row_id not in (select flaws.row_id from flaws where is_broken(flaws.reason))
),

shared as (
    select row_key
    from digested
    group by row_key
    having min(extract_no) < max(extract_no)
),

candidates as (
    select * from digested
    where row_key in (select shared.row_key from shared)
),

statements as (
    select
        row_key,
        extract_no,
        -- The second sum weighs each row by its distance from the first, and so tells their order.
        hash(sum(digest), sum(digest::hugeint * row_id) - sum(digest) * min(row_id)) as digest,
        -- Copies within a file stay, to be listed as set aside.
        coalesce(bool_or(must_stay), false) or count(distinct digest) < count(*) as must_stay
    from candidates
    group by row_key, extract_no
),

repeated as (
    select
        row_key,
        extract_no,
        lead(extract_no) over history as repeated_in
    from statements
    window history as (partition by row_key order by extract_no)
    qualify digest = lead(digest) over history and not must_stay
)

select
    candidates.row_id // 4294967296 as part,
    candidates.row_id % 4294967296 as place,
    repeated.repeated_in
from candidates
inner join repeated on candidates.row_key = repeated.row_key and candidates.extract_no = repeated.extract_no
