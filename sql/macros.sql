-- Full-width letters, digits and signs as plain ones.
create macro narrowed(text) as case
    when strlen(text) = length(text) then text
    else translate(text, {{ wide }}, {{ narrow }})
end;

-- What the spellings of one mode share. The quotes that mode_names puts around one of our own labels are no part of it.
create macro folded(text) as regexp_replace(
    narrowed(lower(text)), '^"(\((?:all|other|rare)\))"$|[\s\p{Z}]|[.。][\s\p{Z}.。]*$', '\1', 'g'
);

-- A broken row is no version of anything: an older row stays in force.
create macro is_broken(flaw) as coalesce(flaw in ('unreadable', 'missing_value'), false);

-- Whether a line's type says that a supplier paid it back.
create macro is_recovery(line_type) as coalesce(
    regexp_matches(
        line_type,
        '(?i)^recover(y|ies|ed)$|(supplier|vendor|cost|warranty).?(recover|credit|refund|reimburs)'
        || '|recovery.*(supplier|vendor)|charge.?back|regress'
    ),
    false
);

-- A mode's longer limit lengthens a unit's, and a shorter one shortens it. stats/contract.py does the same.
create macro mode_limit(of_mode, of_product, of_unit) as case
    when of_mode is null then of_unit
    when of_mode >= coalesce(of_product, 'inf') then greatest(of_mode, coalesce(of_unit, 'inf'))
    else least(of_mode, of_unit)
end;

-- A unit's whole limit for a mode whose base limit an entry of [[terms]] gives. stats/contract.py does the same.
create macro termed_limit(of_entry, of_product, base, whole) as case
    when of_entry is null then whole
    when whole > base and of_entry >= least(base, of_product) then greatest(of_entry, whole)
    else of_entry
end;

-- What makes a line of a claim the same from one close to the next; null for a counted claim with no id.
create macro claim_name(claim_id, unit_id, failure_date, spelling) as case
    when claim_id is not null then concat_ws(chr(31), claim_id, unit_id)
    when unit_id is not null then concat_ws(chr(31), '', unit_id, failure_date, folded(spelling))
end;

-- The day on which a line counts as paid: after any close that had it as open, and never if it still is.
create macro paid_on(is_open, paid_date, report_date, failure_date, open_until) as if(
    is_open, 'infinity'::date, greatest(coalesce(paid_date, report_date, failure_date), open_until + 1)
);

-- What tells a line from the others of its claim.
create macro line_name(line, original_cost) as coalesce(line, (original_cost::decimal(18, 6))::varchar, '');

-- Its place among the foreign currencies, or -1.
create macro currency_place(code) as coalesce(
    list_position(getvariable('foreign_currencies')::varchar[], code::varchar) - 1, -1
)::bigint;
