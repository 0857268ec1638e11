"""Gives an expectation its columns in the types that it compares them with. Great Expectations converts nothing."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes
from claimcurve.readers.values.column import Column
from claimcurve.readers.values.dates import read_dates
from claimcurve.readers.values.numbers import read_numbers
from claimcurve.settings import FileRule
from claimcurve.validation.suites import Expectation

Types = tuple[tuple[str, str], ...]  # for each column: text, date, number, or "low number"

_COMPARED = ("min_value", "max_value", "value_set", "value_pairs_set")
_OF_TEXT = re.compile("length|regex|like_pattern|strftime|json|parseable")
_OF_COUNTS = re.compile("unique_value|non_null|_count_")
_OF_NUMBERS = re.compile("mean|median|sum|stdev|quantile|z_score|increasing|decreasing|greater_than")
_DAY = re.compile(r"\d{4}-\d\d-\d\d([T ][0-9:.]+)?")


def as_compared(expectation: Expectation, frame: pl.DataFrame) -> tuple[Expectation, Types]:
    """The expectation with its dates as times, and the type of each column that it looks at."""
    kwargs, name = expectation.kwargs, expectation.type
    values = list(_leaves([kwargs[key] for key in _COMPARED if key in kwargs]))
    wanted = "text" if _OF_TEXT.search(name) else None if _OF_COUNTS.search(name) else _type_of(values)
    if wanted == "number" and kwargs.get("max_value") is None and "min_value" in kwargs:
        wanted = "low number"
    types = {
        column: wanted or _own_type(frame[column], bool(_OF_NUMBERS.search(name))) for column in expectation.columns
    }
    if wanted == "date":
        kwargs = kwargs | {key: _timed(kwargs[key]) for key in _COMPARED if key in kwargs}
    condition = kwargs.get("row_condition") or ""
    for column in _named_in(condition, frame.columns):
        types.setdefault(column, _type_in(condition, column) or _own_type(frame[column], is_ordered=True))
    return replace(expectation, kwargs=kwargs), tuple(sorted(types.items()))


def typed(frame: pl.DataFrame, types: Mapping[str, str], rule: FileRule) -> pl.DataFrame:
    return frame.with_columns(_converted(frame[name], kind, rule).alias(name) for name, kind in types.items())


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    elif value is not None:
        yield value


def _type_of(values: list[Any]) -> str | None:
    if not values:
        return None
    if all(isinstance(each, date) or (isinstance(each, str) and _DAY.fullmatch(each)) for each in values):
        return "date"
    return "number" if all(type(each) in (int, float) for each in values) else "text"


def _own_type(column: pl.Series, is_ordered: bool) -> str:
    holds_days = is_ordered and column.dtype == pl.String and column.str.contains(_DAY.pattern).all()
    if column.dtype.is_temporal() or holds_days:
        return "date"
    return "number" if column.dtype.is_numeric() or is_ordered else "text"


def _timed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_timed(each) for each in value]
    return None if value is None else datetime.fromisoformat(str(value))


def _named_in(condition: Any, columns: Iterable[str]) -> list[str]:
    text = condition if isinstance(condition, str) else json.dumps(condition, ensure_ascii=False)
    return [column for column in columns if re.search(rf"(?<!\w){re.escape(column)}(?!\w)", text)]


def _type_in(condition: Any, column: str) -> str | None:
    """That of the first value that a row condition compares the column with."""
    if isinstance(condition, str):
        after = rf"""{re.escape(column)}[`"')]*\s*(?:[<>=!]+|(?:not )?in|\.isin\()\s*(?:date\(|[\[(])?\s*"""
        found = re.search(rf"""{after}(?:["']([^"']*)|(-?[0-9.]))""", condition)
        return "text" if found is None else "number" if found[2] else _type_of([found[1]])
    if condition.get("column") in (column, {"name": column}):
        return _type_of(list(_leaves(condition.get("parameter")))) or "text"
    return next(filter(None, (_type_in(each, column) for each in condition.get("conditions", ()))), None)


def _converted(column: pl.Series, kind: str, rule: FileRule) -> pl.Series:
    """Text that is no number lies outside any range, so that it fails and is not taken for empty."""
    if column.dtype.is_nested():
        return column
    if kind == "text":
        return column.cast(pl.String).str.strip_suffix(".0") if column.dtype.is_float() else column.cast(pl.String)
    if column.dtype != pl.String:
        return column.cast(pl.Datetime("us")) if column.dtype.is_temporal() else column
    cells = Column("paid_date" if kind == "date" else "age", column.name, column)
    with suppress(RefusedFileError):  # it can be read in two ways, and the expectation then says that it cannot compare
        if kind == "date":
            return read_dates([cells], (), rule, Notes())[0].values.cast(pl.Datetime("us"))
        numbers = read_numbers([cells], rule.decimal, "comma", Notes())[0].values
        return numbers.set(numbers.is_null() & column.is_not_null(), float("-inf" if kind == "low number" else "inf"))
    return column
