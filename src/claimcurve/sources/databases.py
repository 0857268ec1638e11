"""The rows of a query as a Parquet file. They are sorted, so that another order makes no new version."""

import math
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from claimcurve.readers import limits
from claimcurve.readers.formats.typed_cells import HAS_MARKS, NUMBER_MARK, SORTED, as_text, span_as_text
from claimcurve.readers.structure.header import labels_for
from claimcurve.settings.sources import Source
from claimcurve.sources.connections import queried

_BATCH = 20_000
_NO_NUMBER = "NaN (not a number)"  # a bare NaN is an empty cell, and its claim would get an imputed cost


def write_snapshot(url: str, source: Source, root: Path, target: Path) -> None:
    """Batches wait beside `target`, so that none stays in memory."""
    with queried(url, source, root) as (headers, fetch):
        names = [f"c{position}" for position in range(len(headers))]
        batches, count = [pl.LazyFrame(schema=dict.fromkeys(names, pl.String))], 0
        while rows := fetch(_BATCH):
            limits.check_shape(count := count + len(rows), len(names))
            path, columns = target.with_name(f"{target.name}-{len(batches)}"), zip(*rows, strict=True)
            pl.DataFrame(dict(zip(names, map(_texts, columns), strict=True))).write_parquet(path, compression="lz4")
            batches.append(pl.scan_parquet(path, glob=False, hive_partitioning=False))
    whole = pl.concat(batches)
    table = (whole if source.ordered else whole.sort(names)).collect(engine="streaming").rechunk()
    table.columns = [*labels_for(headers)]
    table.write_parquet(
        target, statistics=False, row_group_size=100_000, metadata=HAS_MARKS | ({} if source.ordered else SORTED)
    )


def _texts(values: Sequence[Any]) -> pl.Series:
    """Numbers are marked cell by cell, since in SQLite a column has no one type."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str}:
        return pl.Series(values, dtype=pl.String).str.strip_prefix(NUMBER_MARK)
    if kinds in ({int}, {float}):
        with suppress(OverflowError):
            if (numbers := pl.Series(pa.array(values))).is_finite().all():
                return NUMBER_MARK + as_text(numbers)
    return pl.Series([None if value is None else _text(value) for value in values], dtype=pl.String)


def _text(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float() | Decimal() if not math.isfinite(value):
            return _NO_NUMBER if math.isnan(value) else str(float(value))
        case Decimal():
            return NUMBER_MARK + f"{value.to_integral_value() if value == int(value) else value:f}"
        case int() | float():
            return NUMBER_MARK + str(value).removesuffix(".0").replace("e+", "E+")
        case timedelta():
            return span_as_text(0, value / timedelta(1))
        case bytes():
            return value.decode() if value.isascii() and value.decode().isprintable() else value.hex()
    return str(value)
