-- One row for each row of an event list, with its status so far. A later list replaces all the rows of a unit,
-- or of a product where it names no units. Each window in which a unit is observed has a unit_key of its own.
with named as (
    select
        * replace (coalesce(product, '(unspecified)') as product),
        unit_id is null and (event = 'start' or count(unit_id) over (partition by part, product) > 0) as lacks_unit
    from event_rows
),

dated as (
    select
        *,
        extract_no < max(extract_no) filter (where not is_broken and not lacks_unit) over same_unit as is_older,
        unit_id is not null and event != 'claim' and not is_broken
        and row_number() over (partition by product, unit_id, extract_no, event, age, is_broken order by row_id) > 1
            as is_copy,
        greatest(
            count(distinct age) filter (where event = 'end' and not is_broken) over same_list,
            count(distinct age) filter (where event = 'start' and not is_broken) over same_list
        ) > 1 as has_windows,
        list_position(['claim', 'end', 'start'], event) as turn
    from named
    window
        same_unit as (partition by product, unit_id),
        same_list as (partition by product, unit_id, extract_no)
),

opened as (
    -- A unit is observed anew from a start that follows an end, and from an entry after a gap.
    select
        *,
        unit_id is not null and not is_broken and coalesce(
            entry_age > max(age) filter (where not is_broken) over earlier + 1e-9,
            has_windows and event = 'start'
            and max((age, turn)) filter (where turn = 2 and not is_broken) over earlier
            = max((age, turn)) filter (where turn > 1 and not is_broken) over earlier,
            false
        ) as opens
    from dated
    window earlier as (
        partition by product, unit_id, extract_no order by age, turn, row_id
        rows between unbounded preceding and 1 preceding
    )
),

numbered as (
    select
        * exclude (opens, has_windows, turn),
        sum(opens::integer) over (partition by product, unit_id, extract_no order by age, turn, row_id) as window_no
    from opened
),

compared as (
    select
        *,
        unit_id is not null and greatest(
            count(distinct age) filter (where event = 'end' and not is_broken and entry_age is null) over same_window,
            count(distinct age) filter (where event = 'start' and not is_broken) over same_window
        ) > 1 as is_doubled
    from numbered
    window same_window as (partition by product, unit_id, extract_no, window_no)
),

judged as (
    select
        *,
        case
            when is_broken then flaw
            when lacks_unit then 'missing_value'
            when is_older then 'superseded'
            when flaw is not null then flaw
            when is_copy then 'duplicate'
            when bool_or(is_doubled) over (partition by product, unit_id, extract_no) then 'conflict'
            when age < 0 then 'before_service'
        end as row_status
    from compared
)

select
    * exclude (is_older, is_copy, is_doubled, lacks_unit),
    if(
        unit_id is null,
        row_id,
        min(row_id) filter (where row_status is null) over (partition by product, unit_id, window_no)
    ) as unit_key,
    case
        when row_status = flaw then flaw_detail
        when row_status = 'missing_value' then 'This row needs a unit_id.'
        when row_status = 'duplicate' then 'An exact copy of an earlier row of this file.'
        when row_status = 'conflict' then 'Rows of this file start or end this unit at different ages.'
        when row_status = 'before_service' then 'The age is negative.'
    end as detail
from judged
