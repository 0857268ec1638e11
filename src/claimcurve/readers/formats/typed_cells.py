"""Arrow's typed values as the text of cells, and columns in which numbers and text are mixed."""

from typing import Any

import polars as pl

from claimcurve.settings.durations import DAYS_IN

# Put before the digits of a number that is kept as text, so that no decimal mark is guessed for it.
NUMBER_MARK = "\x1f"
HAS_MARKS = {"claimcurve": "numbers among text are marked"}  # in the metadata of a Parquet file
SORTED = {"claimcurve order": "sorted"}  # likewise: its rows have lost their order
_MICROSECONDS_A_DAY = 86_400e6


def from_arrow(column: Any) -> pl.Series:
    """A time with a zone becomes text with its offset, since Polars knows no zone such as +05:30."""
    import pyarrow.compute

    if pyarrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if getattr(column.type, "tz", None):
        column = pyarrow.compute.strftime(column, "%Y-%m-%d %H:%M:%S%z")
    return pl.Series(column)


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        # Ids with gaps are stored as floats. Long ones have lost digits, and are spelled as a spreadsheet shows that.
        text = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return text.str.replace(r"e\+?([0-9]{2})$", "E+${1}") if (column.abs() >= 1e16).any() else text
    if column.dtype.is_decimal():
        return column.cast(pl.String).str.replace(r"\.0*$", "")
    if column.dtype == pl.Duration:
        days = column.dt.total_microseconds() / _MICROSECONDS_A_DAY
        spelled = {each: span_as_text(0, each) for each in days.drop_nulls().unique()}
        return days.replace_strict(spelled, default=None, return_dtype=pl.String).cast(pl.String)
    if column.dtype.is_nested():
        return pl.Series(column.name, [None if value is None else str(value) for value in column.to_list()], pl.String)
    try:
        return column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return column.bin.encode("hex")


def span_as_text(months: float, days: float) -> str:
    """A month is as long as in the settings. With six decimals, the point cannot pass for a mark of thousands."""
    return f"{months * float(DAYS_IN['months']) + days:.6f}".removesuffix(".000000") + " days"
