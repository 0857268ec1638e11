-- Gives each row of claims and of event lists its part number as claimed, and the latest number as its mode.
{% for table, claim in [("claim_rows", "claim_id"), ("event_rows", "null::varchar")] %}
    create or replace table {{ table }} as
    with written as (
        select
            given.*,
            number_columns.gives_mode,
            coalesce(
                {% for column in columns %}
                    if(number_columns.column_name = {{ column.text }}, given.{{ column.name }}, null),
                {% endfor %}
                if(number_columns.part is null, given.failure_mode, null)
            ) as spelling
        from {{ table }} as given
        left join number_columns on given.part = number_columns.part
    ),

    tidied as (
        select
            written.* exclude (spelling),
            part_spellings.part_number,
            if(part_spellings.part_number is null, null, written.spelling) as spelling
        from written
        left join part_spellings on written.spelling = part_spellings.spelling
    ),

    named_lines as (
        -- A line of labour names no part, and goes by the costliest line of its claim that does.
        select
            part,
            {{ claim }} as claim_ref,
            arg_max(spelling, (coalesce(cost, 0), -row_id)) as spelling
        from tidied
        where gives_mode is not null and spelling is not null and not is_broken
        group by part, claim_ref
    ),

    filled as (
        select
            tidied.* exclude (spelling, part_number),
            coalesce(tidied.spelling, named_lines.spelling) as part_number,
            coalesce(if(tidied.gives_mode, coalesce(tidied.spelling, named_lines.spelling), null), tidied.failure_mode)
                as mode_spelling
        from tidied
        left join named_lines on tidied.part = named_lines.part and {{ claim }} = named_lines.claim_ref
    )

    select
        filled.* exclude (failure_mode, gives_mode, mode_spelling),
        coalesce(listed_parts.failure_mode, filled.mode_spelling) as failure_mode
    from filled
    left join part_spellings on filled.mode_spelling = part_spellings.spelling
    left join listed_parts on part_spellings.part = listed_parts.part;
{% endfor %}

-- A later version of a claim keeps what its file has no column for.
update parts set columns = list_distinct(columns || ['failure_mode'])
where part in (select number_columns.part from number_columns where number_columns.gives_mode);

update parts set columns = columns || ['part_number']
where 'failure_mode' in columns or part in (select number_columns.part from number_columns);
