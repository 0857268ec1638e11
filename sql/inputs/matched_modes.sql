-- One row for each claims row, with the first pattern that fits its own mode or, if that says nothing, its free text.
-- Where none fits, a mode stays as it is unless its column is free text itself.
with written as (
    {% for table, kept in [("claim_rows", "true"), ("event_rows", "event = 'claim'")] %}
        select
            row_id,
            part,
            failure_mode,
            concat_ws(
                ' ',
                {% for column in columns %}
                    {{ column.name }},
                {% endfor %}
                null
            ) as text
        from {{ table }}
        where {{ kept }} and not is_broken
        {% if loop.first %}
            union all
        {% endif %}
    {% endfor %}
),

catch_alls as (
    select distinct folded(spelt) as spelt
    from (select unnest(getvariable('catch_all')::varchar[]) as spelt) as stated
),

matched as (
    select
        written.*,
        regexp_matches(lower(parts.mode_header), getvariable('free_text')) or parts.mode_words > 3 as is_free_text,
        catch_alls.spelt is not null as is_vague,
        case
            {% for source in ["written.failure_mode", "written.text"] %}
                {% if loop.last %}
                    when written.failure_mode is not null and not is_free_text and not is_vague then null
                {% endif %}
                {% for number in range(1, patterns + 1) %}
                    when regexp_matches(narrowed({{ source }}), getvariable('patterns')[{{ number }}], 'i')
                        then getvariable('modes')[{{ number }}]
                {% endfor %}
            {% endfor %}
        end as found
    from written
    inner join parts on written.part = parts.part
    left join catch_alls on folded(written.failure_mode) = catch_alls.spelt
)

select
    row_id,
    found,
    found is not null or coalesce(failure_mode is not null and not is_free_text, false) as is_matched,
    coalesce(found, if(is_free_text, null, failure_mode)) as failure_mode,
    coalesce(failure_mode, nullif(text, '')) as text
from matched
