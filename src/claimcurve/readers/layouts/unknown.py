"""What to tell the user of headers that make no layout."""

from collections.abc import Sequence

from claimcurve.readers.layouts.mapping import Mapping, mappings_of
from claimcurve.readers.layouts.outcome_counts import may_count_outcomes
from claimcurve.readers.layouts.recognising import is_named_for_it
from claimcurve.readers.notes import listed
from claimcurve.settings.sections import FileRule


def why_unknown(labels: Sequence[str], rule: FileRule) -> str:
    """Why these headers make no layout, and the way out."""
    found = f"Its columns are {listed(labels)}."
    mappings = mappings_of(labels, rule).values()
    likely = [m for m in mappings if rule.kind or m.months or m.layout.kind not in ("nevada", "plan")]
    likely = [m for m in likely if rule.kind or m.layout.kind != "parts" or (m.missing and m.has("replaced_by"))]
    likely = [m for m in likely if rule.kind or is_named_for_it(m)]
    closest = max(likely, key=lambda m: len(m.candidates) - 0.9 * len(m.missing))
    cause = "Its kind cannot be told from its columns."
    if closest.missing and (rule.kind or len(closest.candidates) > 1):
        cause = "" if rule.kind else f"{cause} "
        cause += f"As {closest.layout.name} it lacks {' and '.join(closest.missing)}."
    return f"{cause} {found} {_way_out(closest, rule)} For a layout of another shape, `sql` there can reshape it."


def _way_out(closest: Mapping, rule: FileRule) -> str:
    """It names a field only where the other columns point to a layout that lacks it."""
    kinds = "set `kind` (units, claims, usage, events, nevada, plan, parts, contracts, rates or register)"
    lacking = [name for name in closest.missing if name in closest.layout.fields]
    if closest.layout.name == "claims" and not closest.missing:
        return f'Under [[files]], {kinds}: kind = "claims" is right only if each row is a failure.'
    if not lacking or not (rule.kind or len(closest.candidates) > 1 or closest.has("age")):
        return (
            f"Under [[files]], {kinds} and name its `columns`: unit_id and in_service_date for units, unit_id and "
            "failure_date for claims, or age and event for a list of ages."
        )
    named = ", ".join(f'{name} = "…"' for name in lacking)
    advice = f"Under [[files]], {kinds} and name the columns, as in columns = {{ {named} }}."
    if lacking == ["event"] and not any(map(may_count_outcomes, closest.further)):
        return f"{advice} If every row is a failure, and no unit has survived, columns = {{ event = [] }} says so."
    return advice
