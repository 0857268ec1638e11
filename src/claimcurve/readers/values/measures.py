"""What numbers must be to make sense in their field: counts are whole, limits are in days, units are not mixed."""

import re
from dataclasses import replace
from typing import cast

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.values.column import Column, Values, first_filled, problems_of
from claimcurve.readers.vocabulary import MEASURES
from claimcurve.settings.durations import DAYS_IN

_DIGITS_OF_A_SPAN = 4
_SHORTEST_LIKELY_COVER = 85  # days; limits that all lie below it are probably months


def measured(column: Column, read: Values, notes: Notes) -> Values:
    """The values of a column that is no amount of money, without those that its field cannot have."""
    if column.field == "age_limit":
        read = _in_days(column, read, notes)
    else:
        read = _as_the_header_says(column, read)
        _note_measure(column, read, notes)
    if column.field in ("usage", "age"):  # the ledger has reasons of its own for negative ones
        return read
    is_count = column.field in ("quantity", "returns")
    wrong = (read.values < 0) | (read.values % 1 != 0) if is_count else read.values < 0
    problems = problems_of(column, column.cells, wrong, "a whole number, 0 or more" if is_count else "0 or more")
    if problems is None:
        return read
    return Values(read.values.set(wrong.fill_null(value=False), None), first_filled(read.problems, problems))


def _measure_in(label: str) -> str | None:
    words = re.findall(r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", label).lower())
    if re.search(r"(?i)\b10+s?\b|hundred|thousand|million|\bk\b", label):  # multiples of a unit are not that unit
        return None
    named = [MEASURES[word] for word in words if word in MEASURES and MEASURES[word] != "units"]
    joined = re.search("(days|weeks|months|years|monate)$", "".join(words))
    return named[-1] if named else MEASURES[joined[1]] if joined else None


def _as_the_header_says(column: Column, read: Values) -> Values:
    """A span of time from a frame or a database comes in days, also under a header such as "Hours"."""
    measure = _measure_in(column.label) or ("hours" if column.field == "labour_hours" else "")
    if (
        read.marks is None
        or measure not in DAYS_IN
        or not read.marks.filter(read.values.is_not_null()).eq_missing("days").all()
    ):
        return read
    return replace(read, values=(read.values / float(DAYS_IN[measure])).round(_DIGITS_OF_A_SPAN), marks=None)


def _note_measure(column: Column, read: Values, notes: Notes) -> None:
    in_cells = set() if read.marks is None else set(read.marks.drop_nulls().unique())
    measures = sorted(filter(None, {*in_cells, _measure_in(column.label)}))
    if column.field in ("quantity", "returns", "entry_age", "sound_age"):
        return
    if len(measures) > 1:
        raise RefusedFileError(
            f"The column {quoted(column.label)} mixes {' and '.join(measures)}. Convert it to one unit of measure."
        )
    if measures:
        notes.reading[f"unit of {column.field}"] = measures[0]


def _in_days(column: Column, read: Values, notes: Notes) -> Values:
    label, in_header = quoted(column.label), _measure_in(column.label)
    marks = read.marks if read.marks is not None else pl.Series(dtype=pl.String).extend_constant(None, len(read.values))
    bare = read.values.filter(marks.is_null() & read.values.is_finite() & (read.values > 0))
    # A bare 36 beside "24 months" is no number of days.
    default = in_header or ("days" if read.marks is None else None)
    if len(bare) and default:
        notes.reading["unit of age_limit"] = default
        if not in_header and (longest := cast(float, bare.max())) < _SHORTEST_LIKELY_COVER:
            notes.warnings.append(
                f"The limits in column {label} are read as days, and none is above {longest:g}. "
                'If they are months, say so in the header or the cells, as in "age_limit (months)" or "36 months".'
            )
    lengths = {measure: float(days) for measure, days in DAYS_IN.items()}
    marks = marks.fill_null(default) if default else marks
    days = read.values * marks.replace_strict(lengths, default=None, return_dtype=pl.Float64)
    needs_no_unit = read.values.is_infinite() | (read.values == 0)
    days = pl.select(pl.when(needs_no_unit).then(read.values).otherwise((days + 0.5).floor())).to_series()
    failed = read.values.is_not_null() & days.is_null()
    problems = problems_of(column, column.cells, failed, 'a span of time with its unit, such as "36 months"')
    return replace(read, values=days, problems=first_filled(read.problems, problems))
