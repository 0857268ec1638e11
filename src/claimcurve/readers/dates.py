"""Columns of dates. Each distinct text is read once, and the order of day and month is decided once for all."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import cast

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.column import Column, Evidence, Values, problems_of
from claimcurve.readers.date_spellings import (
    ISO,
    MONTH_ALONE,
    ORDER_DEPENDENT,
    SIX_DIGITS,
    Spelling,
    in_range,
    spelling_of,
)
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.text import tidy
from claimcurve.readers.times import TIME, iso_moments, since_midnight_utc
from claimcurve.readers.typed import FIELD_TYPES
from claimcurve.settings.sections import FileRule

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WAY_OUT = 'Set date_order = "dmy", "mdy" or "ymd", or a `date_format`, under [[files]].'
_EXPECTED = f"a date from {limits.FIRST_DATE.year} to {limits.LAST_DATE.year}"
_NEED_DAYS = ("failure_date", "report_date", "reading_date")
_WITNESS_ROWS = 10_000


def read_dates(columns: Sequence[Column], others: Iterable[pl.Series], rule: FileRule, notes: Notes) -> list[Values]:
    """The values of each column. One that shows no order takes that of the rest, or of dates among the `others`."""
    clean = [None if rule.date_format else _iso(column) for column in columns]
    spelled = [_Dates(c, rule.date_format) for c, values in zip(columns, clean, strict=True) if values is None]
    shown = {dates.order for dates in spelled if dates.order}
    if not shown and not rule.date_order and any(dates.doubt for dates in spelled):
        witnesses = (_Dates(Column("", "", cells.head(_WITNESS_ROWS)), None) for cells in others)
        shown = {dates.order for dates in witnesses if dates.order and dates.is_all_dates}
    shared = shown.pop() if len(shown) == 1 else None
    read = (dates.read(dates.settled_order(rule.date_order, shared, notes), notes) for dates in spelled)
    return [Values(values) if values is not None else next(read) for values in clean]


def holds_dates(text: pl.Series) -> bool:
    """Whether most of a column's first values are plainly dates. Bare numbers are not, unless they read as yyyymmdd."""
    days = text.drop_nulls().head(50).str.replace(TIME, "${1}")
    spellings = [(day, spelling_of(day)) for day in days]
    return 2 * sum(bool(s.moment or s.by_order) and (not day.isdigit() or len(day) == 8) for day, s in spellings) > len(
        days
    )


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
    days = values.cast(pl.Date)
    is_in_range = cast(date, days.min()) >= limits.FIRST_DATE and cast(date, days.max()) <= limits.LAST_DATE
    return values.cast(FIELD_TYPES[column.field]) if is_in_range else None


class _Dates:
    """The distinct dates of a column, and what they show of their order."""

    def __init__(self, column: Column, date_format: str | None) -> None:
        self.column = column
        self.text = tidy(column.cells)
        texts = self.text.drop_nulls().alias("text").value_counts()
        texts = texts.with_columns(day="text" if date_format else pl.col("text").str.replace(TIME, "${1}"))
        self.days = self.text if texts["day"].equals(texts["text"]) else self.text.str.replace(TIME, "${1}")
        self.counts: dict[str, int] = dict(texts.group_by("day").agg(pl.col("count").sum()).sort("day").iter_rows())
        self.spellings = self._by_format(date_format) if date_format else {d: spelling_of(d) for d in self.counts}
        self.placeholders = [day for day, spelling in self.spellings.items() if spelling.is_placeholder]
        for day in self.placeholders:
            del self.spellings[day]
        forms = [spelling for spelling in self.spellings.values() if spelling.form == SIX_DIGITS]
        self.six_digits_are_months = sum(s.moment is not None for s in forms) >= sum(bool(s.by_order) for s in forms)
        open_forms = (ORDER_DEPENDENT,) if self.six_digits_are_months else (ORDER_DEPENDENT, SIX_DIGITS)
        self.open = {day: s.by_order for day, s in self.spellings.items() if s.form in open_forms and s.by_order}
        self.evidence = Evidence()
        for day, moments in self.open.items():
            if len(orders := moments.keys() - {"ymd"}) == 1:
                self.evidence.add(orders.pop(), day, self.counts[day])
        self.order = self._shown_order()

    @property
    def is_all_dates(self) -> bool:
        return all(spelling.moment or spelling.by_order for spelling in self.spellings.values())

    @property
    def doubt(self) -> str | None:
        """A cell that gives another date in another order."""
        orders = self._possible_orders()
        readings = ({moments.get(order) for order in orders} for moments in self.open.values())
        return next((day for day, moments in zip(self.open, readings, strict=True) if len(moments) > 1), None)

    def _by_format(self, date_format: str) -> dict[str, Spelling]:
        """Cells that do not fit the format are read only where they have one meaning, or where none fits."""
        days = pl.Series(list(self.counts), dtype=pl.String).str.replace(TIME, "${1}")
        pairs = list(zip(self.counts, days, strict=True))
        fitted = {text: _strptime(text, date_format) or _strptime(day, date_format) for text, day in pairs}
        if not any(fitted.values()):
            return {text: spelling_of(day) for text, day in pairs}
        return {
            text: Spelling(date_format, fitted[text])
            if fitted[text]
            else spelling
            if (spelling := spelling_of(day)).is_placeholder or spelling.form == ISO
            else Spelling(date_format)
            for text, day in pairs
        }

    def _possible_orders(self) -> list[str]:
        """With two-digit years, the year may stand first: where no other order reads as many cells, or where the
        last number ranges like a day and the first stays put like a year."""
        orders = [self.evidence.verdict] if self.evidence.verdict else ["dmy", "mdy"]
        years = {order: [m[order].year for m in self.open.values() if order in m] for order in (*orders, "ymd")}
        best = max((years[order] for order in orders), key=len)
        if len(years["ymd"]) > len(best):
            return ["ymd"] if len(years["ymd"]) == len(self.open) and self._spread(best) > 5 else [*orders, "ymd"]
        if len(years["ymd"]) == len(best) and self._spread(best) > self._spread(years["ymd"]) + 5:
            return [*orders, "ymd"]
        return orders

    @staticmethod
    def _spread(years: list[int]) -> int:
        return max(years, default=0) - min(years, default=0)

    def _shown_order(self) -> str | None:
        orders = self._possible_orders()
        if len(orders) == 1:
            return orders[0]
        hint = re.search(r"(?i)\b(?:(?P<dmy>dd|tt|jj)\W?mm|(?P<mdy>mm)\W?dd|(?P<ymd>yy)\W?mm)", self.column.label)
        return hint.lastgroup if hint and not self.evidence.is_mixed and hint.lastgroup in orders else None

    def settled_order(self, stated: str | None, shared: str | None, notes: Notes) -> str | None:
        label, examples = quoted(self.column.label), self.evidence.examples
        order = stated or self.order
        if order is None and self.evidence.is_mixed and "ymd" not in self._possible_orders():
            raise RefusedFileError(
                f"The column {label} has dates with the day first ({quoted(examples['dmy'])}) and with the month "
                f"first ({quoted(examples['mdy'])}). Write them one way. {_WAY_OUT}"
            )
        if order is None and (doubt := self.doubt):
            if shared not in self._possible_orders():
                raise RefusedFileError(
                    f"The dates in column {label}, such as {quoted(doubt)}, can be read in two ways, and nothing in "
                    f"the file settles which. {_WAY_OUT}"
                )
            order = shared
        if order in ("dmy", "mdy") and (strays := [day for shown, day in examples.items() if shown != order]):
            notes.warnings.append(
                f"The column {label} is read {_ORDERS[order]}, but {quoted(strays[0])} is written the other way "
                "round. Such rows are set aside; any others like them that also fit this order are misread."
            )
        return order or ("dmy" if self.open else None)

    def read(self, order: str | None, notes: Notes) -> Values:
        moments = {day: in_range(self._moment(day, spelling, order)) for day, spelling in self.spellings.items()}
        forms = sorted({self._form(day, self.spellings[day], order) for day, moment in moments.items() if moment})
        self._describe(forms, moments, notes)
        table = pl.Series(list(moments.values()), dtype=pl.Datetime("us"))
        if self.column.field == "end_date" and forms == [MONTH_ALONE]:
            table = table.dt.month_end()
        table = table.cast(FIELD_TYPES[self.column.field])
        known = pl.Series(list(moments), dtype=pl.String)
        values = self.days.replace_strict(known, table, default=None, return_dtype=table.dtype)
        if self.column.field == "updated_at":
            values = pl.select(
                pl.when(values.dt.time().cast(pl.Int64) == 0)
                .then(values + since_midnight_utc(self.text))
                .otherwise(values)
            ).to_series()
        unread = [day for day, moment in moments.items() if moment is None]
        expected = f"{_EXPECTED}, {_ORDERS[order]}" if order and self.open else _EXPECTED
        return Values(
            values, problems_of(self.column, self.text, self.days.is_in(unread), expected) if unread else None
        )

    def _moment(self, day: str, spelling: Spelling, order: str | None) -> datetime | None:
        if day in self.open or (spelling.form == SIX_DIGITS and not self.six_digits_are_months):
            return spelling.by_order.get(order or "")
        return spelling.by_order.get(order or "", spelling.moment) if spelling.form != SIX_DIGITS else spelling.moment

    def _form(self, day: str, spelling: Spelling, order: str | None) -> str:
        return _ORDERS[order] if order and day in self.open else spelling.form.replace(SIX_DIGITS, MONTH_ALONE)

    def _describe(self, forms: list[str], moments: dict[str, datetime | None], notes: Notes) -> None:
        label = quoted(self.column.label)
        if forms:
            notes.reading[f"dates in {label}"] = ", ".join(forms)
        if MONTH_ALONE in forms and (len(forms) > 1 or self.column.field in _NEED_DAYS):
            notes.warnings.append(f"The column {label} gives months alone. Each is read as its first day.")
        # A spreadsheet in another locale turns the dates that it can into swapped ones, and leaves the rest as text.
        converted = [m for day, m in moments.items() if m and self.spellings[day].form == ISO]
        left = len(self.open) > 0 and all(len(readings.keys() - {"ymd"}) == 1 for readings in self.open.values())
        if left and len(converted) > 1 and all(moment.day <= 12 for moment in converted):
            notes.warnings.append(
                f"In the column {label}, every date with a day above 12 is text and the others are not. A spreadsheet "
                "may have swapped day and month in those others: compare them with their source."
            )


def _strptime(text: str, date_format: str) -> datetime | None:
    try:
        return datetime.strptime(text, date_format).replace(tzinfo=None)
    except (ValueError, re.error):
        return None
