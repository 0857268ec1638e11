"""Columns of dates. Each distinct text is read once, and the order of day and month is decided once for all."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta

import polars as pl

from claimcurve.readers import limits
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.typed import FIELD_TYPES
from claimcurve.readers.values.column import Column, Values, problems_of
from claimcurve.readers.values.date_order import ORDER_NAMES, DateOrder
from claimcurve.readers.values.date_spellings import (
    ISO,
    MONTH_ALONE,
    ORDER_DEPENDENT,
    SIX_DIGITS,
    Spelling,
    in_range,
    spelling_of,
)
from claimcurve.readers.values.text import tidy
from claimcurve.readers.values.times import TIME, iso_moments, since_midnight_utc
from claimcurve.settings.sections import FileRule

_EXPECTED = f"a date from {limits.FIRST_DATE.year} to {limits.LAST_DATE.year}"
_OF_CLAIMS = ("failure_date", "report_date")
_DAY_IN_MILLISECONDS = 86_400_000
_WITNESS_ROWS = 10_000
_FEWEST_ALIKE, _FEWEST_MONTHS = 20, 6  # rows that all fall on one day of the month, and their months, to be no chance


def read_dates(columns: Sequence[Column], others: Iterable[pl.Series], rule: FileRule, notes: Notes) -> list[Values]:
    """The values of each column. One that shows no order takes that of the rest, or of dates among the `others`."""
    clean = [None if rule.date_format else _iso(column) for column in columns]
    spelled = [_Dates(c, rule.date_format) for c, values in zip(columns, clean, strict=True) if values is None]
    shown = {dates.order.shown for dates in spelled} - {None}
    if not shown and not rule.date_order and any(dates.order.doubt for dates in spelled):
        witnesses = (_Dates(Column("", "", text.head(_WITNESS_ROWS)), None) for text in others if holds_dates(text))
        shown = {dates.order.shown for dates in witnesses} - {None}
    elsewhere = shown.pop() if len(shown) == 1 else None
    read = (dates.read(dates.order.settled(rule.date_order, elsewhere, notes), notes) for dates in spelled)
    return [Values(values) if values is not None else next(read) for values in clean]


def holds_dates(text: pl.Series) -> bool:
    """Whether most of a column's first values are plainly dates. Bare numbers are not, unless they read as yyyymmdd."""
    days = text.drop_nulls().head(50).str.replace(TIME, "${1}")
    plain = [spelling_of(day) for day in days if not day.isdigit() or len(day) == 8]
    return 2 * sum(bool(spelling.moment or spelling.by_order) for spelling in plain) > len(days)


def dated_by_month(claims: pl.DataFrame, headers: dict[str, str], notes: Notes) -> tuple[str, ...]:
    """Which of the claims' dates are months, however they are written."""
    found = []
    for field in (field for field in _OF_CLAIMS if field in claims.columns):
        label = quoted(headers[field])
        is_spelled_so = notes.reading.get(f"dates in {label}") == MONTH_ALONE
        if is_spelled_so or _stand_for_months(claims[field]):
            found.append(field)
            given = "months alone" if is_spelled_so else "just one day in each month, so it is read as months"
            spread = " For its age, each claim is given a day within its month." * (field == "failure_date")
            notes.warnings.append(
                f"The column {label} gives {given}.{spread} Unless `as_of` is set, the last month counts as whole."
            )
    return tuple(found)


def _stand_for_months(dates: pl.Series) -> bool:
    """Whether all are firsts or lasts. Fifteenths bias nothing, and are taken as they are."""

    def are_alike(days: pl.Series) -> bool:
        return (days == days.dt.month_end()).all() or (days.dt.day() == 1).all()

    is_long = dates.count() >= _FEWEST_ALIKE
    return is_long and are_alike(dates.head(100)) and are_alike(dates) and dates.n_unique() >= _FEWEST_MONTHS


def _iso(column: Column) -> pl.Series | None:
    """The values, where every filled cell is a date of ISO 8601 in range: the common case, and the fast one."""
    cells = column.cells
    first = cells.first(ignore_nulls=True)
    if first is None:
        return pl.Series(dtype=FIELD_TYPES[column.field]).extend_constant(None, len(cells))
    if not re.match(r"\d{4}-\d\d-\d\d", str(first)):
        return None
    if len(str(first)) == 10:
        values = cells.str.to_date("%Y-%m-%d", strict=False, cache=False)
    elif column.field == "updated_at":
        values = iso_moments(cells, str(first))
    elif cells.str.contains(r"^[0-9-]{10}[T ][0-9]{2}:[0-9]{2}").all():
        values = cells.str.head(10).str.to_date("%Y-%m-%d", strict=False, cache=False)
    else:
        return None
    if values.null_count() > cells.null_count():
        return None
    is_in_range = values.cast(pl.Date).is_between(limits.FIRST_DATE, limits.LAST_DATE).all()
    return values.cast(FIELD_TYPES[column.field]) if is_in_range else None


class _Dates:
    """The distinct dates of a column, without their times."""

    def __init__(self, column: Column, date_format: str | None) -> None:
        self.column, self.date_format = column, date_format
        self.text = tidy(column.cells)
        texts = self.text.drop_nulls().alias("text").value_counts()
        texts = texts.with_columns(day="text" if date_format else pl.col("text").str.replace(TIME, "${1}"))
        self.days = self.text if texts["day"].equals(texts["text"]) else self.text.str.replace(TIME, "${1}")
        counts = dict(texts.group_by("day").agg(pl.col("count").sum()).sort("day").iter_rows())
        spellings = _by_format(list(counts), date_format) if date_format else {day: spelling_of(day) for day in counts}
        spellings = _with_milliseconds_settled(spellings)
        if column.field == "end_date":  # a database's way to say "not yet"
            spellings.pop("infinity", None)
        self.spellings = _with_six_digits_settled({day: s for day, s in spellings.items() if not s.is_placeholder})
        self.open = {day: s.by_order for day, s in self.spellings.items() if s.form == ORDER_DEPENDENT and s.by_order}
        self.order = DateOrder(column.label, self.open, counts)

    def read(self, order: str | None, notes: Notes) -> Values:
        moments = {day: in_range(s.by_order.get(order or "", s.moment)) for day, s in self.spellings.items()}
        found = {self.spellings[day].form for day, moment in moments.items() if moment}
        forms = sorted(ORDER_NAMES[order] if order and form == ORDER_DEPENDENT else form for form in found)
        self._describe(forms, moments, notes)
        table = pl.Series(list(moments.values()), dtype=pl.Datetime("us"))
        if self.column.field.endswith("end_date") and forms == [MONTH_ALONE]:
            table = table.dt.month_end()
        table = table.cast(FIELD_TYPES[self.column.field])
        known = pl.Series(list(moments), dtype=pl.String)
        values = self.days.replace_strict(known, table, default=None, return_dtype=table.dtype)
        if self.column.field == "updated_at":
            values += since_midnight_utc(self.text)
        if not (unread := [day for day, moment in moments.items() if moment is None]):
            return Values(values)
        return Values(values, problems_of(self.column, self.text, self.days.is_in(unread), self._expected(order)))

    def _expected(self, order: str | None) -> str:
        if self.date_format:
            return f"a date that fits date_format = {quoted(self.date_format)}"
        return f"{_EXPECTED}, {ORDER_NAMES[order]}" if order and self.open else _EXPECTED

    def _describe(self, forms: list[str], moments: dict[str, datetime | None], notes: Notes) -> None:
        label = quoted(self.column.label)
        if forms:
            notes.reading[f"dates in {label}"] = ", ".join(forms)
        if MONTH_ALONE in forms and (len(forms) > 1 or self.column.field == "reading_date"):
            notes.warnings.append(f"The column {label} gives months alone. Each is read as its first day.")
        # A spreadsheet in another locale turns the dates that it can into swapped ones, and leaves the rest as text.
        converted = [m for day, m in moments.items() if m and self.spellings[day].form == ISO]
        left = len(self.open) > 0 and all(len(readings.keys() - {"ymd"}) == 1 for readings in self.open.values())
        if left and len(converted) > 1 and all(moment.day <= 12 for moment in converted):
            notes.warnings.append(
                f"In the column {label}, every date with a day above 12 is text and the others are not. A spreadsheet "
                "may have swapped day and month in those others: compare them with their source."
            )


def _with_milliseconds_settled(spellings: dict[str, Spelling]) -> dict[str, Spelling]:
    """Before 2001 Unix milliseconds have fewer digits, and would pass for seconds or for no date.

    They are known by others in their column, or by falling on midnight.
    """
    numbers = {day: int(day) for day in spellings if re.fullmatch(r"-?[0-9]{8,13}", day) and int(day)}
    surely = any(len(day) == 13 and spellings[day].form == "Unix times" for day in numbers)
    if not surely and any(number % _DAY_IN_MILLISECONDS for number in numbers.values()):
        return spellings
    origin = datetime(1970, 1, 1)
    return spellings | {
        day: Spelling("Unix times", origin + timedelta(milliseconds=number))
        for day, number in numbers.items()
        if number % _DAY_IN_MILLISECONDS == 0 or (len(day) > 10 and spellings[day].moment is None)
    }


def _with_six_digits_settled(spellings: dict[str, Spelling]) -> dict[str, Spelling]:
    """202403 is a month, unless more of the column reads as days with two-digit years."""
    six = {day: spelling for day, spelling in spellings.items() if spelling.form == SIX_DIGITS}
    if sum(s.moment is not None for s in six.values()) >= sum(bool(s.by_order) for s in six.values()):
        return spellings | {day: Spelling(MONTH_ALONE, spelling.moment) for day, spelling in six.items()}
    return spellings | {day: Spelling(ORDER_DEPENDENT, None, spelling.by_order) for day, spelling in six.items()}


def _by_format(texts: list[str], date_format: str) -> dict[str, Spelling]:
    """Cells that do not fit the format are read only where they have one meaning, or where none fits."""
    days = dict(zip(texts, pl.Series(texts, dtype=pl.String).str.replace(TIME, "${1}"), strict=True))
    usual = {text: spelling_of(day) for text, day in days.items()}
    fitted = {text: _strptime(text, date_format) or _strptime(day, date_format) for text, day in days.items()}
    if not any(fitted.values()):
        return usual
    certain = {text: s for text, s in usual.items() if not fitted[text] and (s.is_placeholder or s.form == ISO)}
    return {text: Spelling(date_format, moment) for text, moment in fitted.items()} | certain


def _strptime(text: str, date_format: str) -> datetime | None:
    try:
        return datetime.combine(datetime.strptime(text, date_format), time.min)  # the time is added by itself
    except (ValueError, re.error):
        return None
