"""A data frame of pandas, Polars or Arrow as a Parquet file, so that it is read exactly as an upload is."""

import sys
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import pyarrow as pa

from claimcurve.errors import UsageError
from claimcurve.readers.formats.arrow_tables import write_arrow
from claimcurve.readers.formats.typed_cells import NUMBER_MARK


def write_frame(frame: Any, path: Path) -> None:
    write_arrow(_as_arrow(frame, path.stem), path)


def _as_arrow(frame: Any, name: str) -> pa.Table:
    # A frame can only be of a library that its owner has imported.
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(frame, pandas.DataFrame):
        return _from_pandas(frame, pandas)
    if polars and isinstance(frame, polars.DataFrame | polars.LazyFrame):
        return frame.lazy().collect().to_arrow()
    if hasattr(frame, "__arrow_c_stream__") and not hasattr(frame, "dtype"):
        return pa.table(frame)
    raise UsageError(f"{name} should be a data frame of pandas, Polars or Arrow, not {type(frame).__name__}.")


def _from_pandas(frame: Any, pandas: Any) -> pa.Table:
    """An index is data where it has a name, or holds dates as a chart's does."""
    if any(frame.index.names) or isinstance(frame.index, pandas.DatetimeIndex | pandas.PeriodIndex):
        repeats_columns = set(frame.index.names) <= set(frame.columns)
        frame = frame.reset_index(drop=repeats_columns, allow_duplicates=True)
    columns = [_column(frame.iloc[:, position], pandas) for position in range(frame.shape[1])]
    return pa.Table.from_arrays(columns, [str(label).removesuffix(" 00:00:00") for label in frame.columns])


def _column(column: Any, pandas: Any) -> pa.Array:
    if isinstance(column.dtype, pandas.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _column(pandas.Series(column.cat.categories), pandas).take(pa.array(codes, mask=codes < 0))
    # Arrow would make a count of a period and a pair of an interval, and move loose times into the first one's zone.
    if not isinstance(column.dtype, pandas.PeriodDtype | pandas.IntervalDtype):
        with suppress(pa.ArrowException, OverflowError):
            typed = pa.array(column, from_pandas=True)
            if column.dtype != object or not getattr(typed.type, "tz", None):
                return typed
    return _mixed_as_text(column.astype(object))


def _mixed_as_text(column: Any) -> pa.Array:
    """Its text is read as a file's would be, and its numbers stay what they are."""
    types, text = column.map(type), column.map(str, na_action="ignore").astype("string")
    is_number = types.isin([each for each in types.unique() if issubclass(each, Real | Decimal) and each is not bool])
    return pa.array(text.mask(is_number, NUMBER_MARK + text.str.removesuffix(".0")), pa.string(), from_pandas=True)
