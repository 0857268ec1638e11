"""One upload, from its bytes to typed tables."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.typed import FIELD_TYPES, KIND_FIELDS, TypedTable
from claimcurve.settings.sections import FileRule

_TELLING = {"event": "events", "failure_date": "claims", "reading_date": "usage", "in_service_date": "units"}


def read_upload(path: Path, name: str, rules: Sequence[FileRule]) -> list[TypedTable]:
    """The tables of a file. `name` is its path under inbox/, and `rules` the `[[files]]` entries that fit it."""
    try:
        if name.endswith(".parquet"):
            cells = pl.read_parquet(path).cast(pl.String)
        else:
            cells = pl.read_csv(path, infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise RefusedFileError(f"It cannot be read as a table: {error}") from error
    kind = next((kind for field, kind in _TELLING.items() if field in cells.columns), None)
    if kind is None:
        raise RefusedFileError("Its kind cannot be told from its columns. Set `kind` and `columns` under [[files]].")
    values, problems = {}, [pl.lit(None, pl.String)]
    for header in cells.columns:
        text = pl.col(header).str.strip_chars().replace("", None)
        if header not in KIND_FIELDS[kind]:
            values[f"x_{header}"] = text
            continue
        dtype = FIELD_TYPES[header]
        if dtype.is_temporal():
            values[header] = text.str.to_date("%Y-%m-%d", strict=False).cast(dtype)
        else:
            values[header] = text.cast(dtype, strict=False)
        failed = text.is_not_null() & values[header].is_null()
        problems.append(pl.when(failed).then(pl.lit(f"{header}: cannot read ") + text))
    source_row = pl.int_range(2, pl.len() + 2, dtype=pl.Int64)
    rows = cells.select(source_row=source_row, unreadable=pl.coalesce(problems), **values)
    return [TypedTable(kind, rows, cells, headers=dict(zip(values, cells.columns, strict=True)))]
