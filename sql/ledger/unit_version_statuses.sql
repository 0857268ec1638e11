-- One row for each row of repeated_units. The winner keeps what its file lacks.
-- partitioned: repeated_units by unit_id
with versioned as (
    select
        *,
        case when unit_id is null then row_number() over alike end as rank_in_file,
        unit_id is not null and row_number() over copies > 1 as is_copy
    from repeated_units
    window
        alike as (partition by extract_no, unit_id, product, in_service_date, production_date order by row_id),
        copies as (partition by extract_no, {{ unit_columns | map(attribute="name") | join(", ") }} order by row_id)
),

keyed as (
    select
        *,
        min(row_id) over (
            partition by unit_id, rank_in_file, if(unit_id is null, (product, in_service_date, production_date), null)
        ) as unit_key
    from versioned
),

stamped as (
    -- A row with no updated_at is as recent as the rows before it, so the later upload decides.
    select
        *,
        coalesce(updated_at, max(updated_at) over (partition by unit_key order by extract_no), '-infinity') as stamp
    from keyed
    where not is_copy
),

ranked as (
    select
        stamped.*,
        parts.columns,
        rank() over (partition by stamped.unit_key order by stamped.stamp desc, stamped.extract_no desc) = 1
            as is_newest,
        row_number() over (
            partition by stamped.unit_key
            order by
                stamped.stamp desc, stamped.extract_no desc, stamped.in_service_date is null asc, stamped.row_id desc
        ) as place
    from stamped
    inner join parts on stamped.part = parts.part
),

settled as (
    select
        unit_key,
        {% for column in unit_columns %}
            -- A filter on each would take memory by the square of the number of columns.
            arg_min_null({{ column.name }}, if({{ column.text }} in columns, place, null)) as {{ column.name }},
        {% endfor %}
        arg_min(extract_no, place) as winning_extract,
        arg_min(stamp, place) as winning_stamp,
        coalesce(
            {% for name in ["in_service_date", "production_date", "end_date", "observed_from", "product"] %}
                nullif(min(if(is_newest, {{ name }}, null)) != max(if(is_newest, {{ name }}, null)), false),
            {% endfor %}
            false
        ) as has_conflict
    from ranked
    group by unit_key
)

select
    ranked.row_id,
    ranked.upload,
    ranked.extract_no,
    {% for column in unit_columns %}
        settled.{{ column.name }},
    {% endfor %}
    case
        when not ranked.is_newest then 'superseded'
        when ranked.flaw is not null then ranked.flaw
        when settled.has_conflict then 'conflict'
        when ranked.place > 1 then 'superseded'
    end as row_status,
    coalesce(ranked.flaw_detail, 'Rows of this file give this unit different dates or products.') as detail,
    case
        when
            ranked.place > 1 and ranked.stamp = settled.winning_stamp and list_bool_or([
                {% for column in unit_columns %}
                    ranked.{{ column.name }} != settled.{{ column.name }},
                {% endfor %}
                false
            ])
            then settled.winning_extract
    end as overruled_by
from ranked
inner join settled on ranked.unit_key = settled.unit_key
union all by name
select
    row_id,
    upload,
    extract_no,
    coalesce(flaw, 'duplicate') as row_status,
    coalesce(flaw_detail, 'An exact copy of an earlier row of this file.') as detail
from keyed
where is_copy
