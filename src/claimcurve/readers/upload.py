"""One upload, from its bytes to typed tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.delimited import read_delimited
from claimcurve.readers.formats.encoding import as_utf8
from claimcurve.readers.formats.records import read_json, read_parquet
from claimcurve.readers.formats.unpacking import EXCEL_MARKS, unpacked
from claimcurve.readers.formats.workbook import read_workbook
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.rules import merged, nearest
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.header import labels_for
from claimcurve.readers.structure.layouts import labels_named, why_unknown
from claimcurve.readers.structure.table import typed_table
from claimcurve.readers.typed import TypedTable
from claimcurve.settings.sections import FileRule

_EXTENSIONS = (
    *(".csv", ".tsv", ".txt", ".tab", ".psv", ".dat"),
    *(".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".jsonl", ".ndjson", ".json"),
)
_FORMATS = "delimited text (.csv, .tsv, .txt, also gzipped), Excel (.xlsx, .xls), Parquet or JSON Lines (.jsonl)"


def read_upload(path: Path, name: str, rules: Sequence[FileRule]) -> list[TypedTable]:
    """The tables of a file. `name` is its path under inbox/, and `rules` the `[[files]]` entries that fit it.

    Whatever the bytes, the only error is `RefusedFileError`.
    """
    if not name.casefold().removesuffix(".gz").endswith(_EXTENSIONS):
        raise RefusedFileError(f"Its name ends in no known extension. Save it as {_FORMATS}.")
    try:
        grids, warnings = _grids(path, rules)
        known = _of_known_kind(grids)
        tables = [_typed(grid) for grid in known]
    except RefusedFileError:
        raise
    except BaseException as error:
        # Each parser has errors of its own for damaged bytes, and a panic in Rust is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = quoted(str(error).strip().partition("\n")[0] or type(error).__name__)
        raise RefusedFileError(
            f"It cannot be read: {cause}. It may be damaged or cut short; export it again."
        ) from error
    warnings += [
        f"The sheet {quoted(grid.sheet or '')} is passed over. {_why_unknown(grid)}"
        if grid.header.known > 1
        else f"The sheet {quoted(grid.sheet or '')} is of no known kind, and is passed over."
        for grid in grids
        if grid.header.mapping is None
    ]
    return [replace(tables[0], warnings=(*tables[0].warnings, *warnings)), *tables[1:]]


def _grids(path: Path, rules: Sequence[FileRule]) -> tuple[list[Grid], list[str]]:
    """The format is told from the bytes, as many an .xls is really text."""
    rule, data = merged(rules), unpacked(path)
    if data.startswith(EXCEL_MARKS):
        if not data.startswith(b"PK") and "EncryptedPackage".encode("utf-16-le") in data:
            raise RefusedFileError("It is protected by a password. Save a copy without one.")
        return read_workbook(data, rules)
    if data.startswith(b"PAR1") and not data[4:5].isalnum():
        return [read_parquet(data, rule, Notes({"format": "Parquet"}))], []
    notes = Notes({"format": "delimited text"})
    data = as_utf8(data, rule.encoding, notes)
    if not data or data.isspace():
        raise RefusedFileError("It is empty. Export it again.")
    if re.match(rb"(?i)\s*(<(\?xml|!doctype|html|table|meta|head)|%PDF|MIME-Version)", data):
        raise RefusedFileError(f"It is a web page, XML or PDF, whatever its name says. Save it as {_FORMATS}.")
    if re.match(rb'\s*(\[\s*)?\{\s*["}]', data):
        notes.reading["format"] = "JSON"
        return [read_json(data, rule, notes)], []
    return [read_delimited(data, rule, notes)], []


def _of_known_kind(grids: list[Grid]) -> list[Grid]:
    if not grids:
        raise RefusedFileError(
            "It is empty, or its sheets are hidden. Export it again, or set `sheet` under [[files]]."
        )
    known = [grid for grid in grids if grid.header.mapping]
    for grid in grids:
        is_named = grid.sheet is not None and grid.rule.sheet is not None
        _check_mapped_headers(grid.rule, [grid] if is_named else grids)
        if is_named and grid.header.mapping is None:
            raise RefusedFileError(_on_sheet(grid, _why_unknown(grid)))
    if not known:
        closest = max(grids, key=lambda grid: grid.header.known)
        raise RefusedFileError(_on_sheet(closest, _why_unknown(closest)))
    return known


def _check_mapped_headers(rule: FileRule, grids: list[Grid]) -> None:
    labels = [label for grid in grids for label in labels_for(grid.header.cells)]
    for field, headers in rule.columns.items():
        for header in headers:
            if not labels_named(header, labels):
                raise RefusedFileError(
                    f"It has no column {quoted(header)}, which `columns` in [[files]] gives for {field}. "
                    f"{nearest(header, labels)}Its columns are {listed(labels)}."
                )


def _why_unknown(grid: Grid) -> str:
    return why_unknown(grid.header.labels, grid.rule)


def _typed(grid: Grid) -> TypedTable:
    try:
        _check_cell_lengths(grid)
        return typed_table(grid)
    except RefusedFileError as refusal:
        raise RefusedFileError(_on_sheet(grid, str(refusal))) from None


def _check_cell_lengths(grid: Grid) -> None:
    for position, longest in enumerate(grid.cells.select(pl.all().str.len_bytes().max()).row(0)):
        if (longest or 0) > limits.MAX_CELL_BYTES:
            row = grid.source_rows.filter(grid.cells[:, position].str.len_bytes() == longest)[0]
            raise limits.long_cell(f"The cell of {quoted(grid.header.labels[position])} in row {row}")


def _on_sheet(grid: Grid, message: str) -> str:
    return message if grid.sheet is None else f"Sheet {quoted(grid.sheet)}: {message}"
