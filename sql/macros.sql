-- Full-width letters, digits and signs as plain ones.
create macro narrowed(text) as case
    when strlen(text) = length(text) then text
    else translate(text, {{ wide }}, {{ narrow }})
end;

-- What the spellings of one mode share. The quotes that mode_names puts around one of our own labels are no part of it.
create macro folded(text) as regexp_replace(
    narrowed(lower(text)), '^"(\((?:all|other|rare)\))"$|[\s\p{Z}]|[.。][\s\p{Z}.。]*$', '\1', 'g'
);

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
