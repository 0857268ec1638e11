"""A data frame of pandas, Polars or Arrow as a Parquet file, so that it is read exactly as an upload is."""

import sys
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet

from claimcurve.errors import UsageError


def write_frame(frame: Any, path: Path) -> None:
    pyarrow.parquet.write_table(_as_arrow(frame, path.stem), path, compression="lz4")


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
    if not isinstance(column.dtype, pandas.PeriodDtype):  # which Arrow would turn into a count of periods
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            pass  # cells of mixed types are read as a file's would be: as text
    return pa.array(column.astype("string"), pa.string(), from_pandas=True)
