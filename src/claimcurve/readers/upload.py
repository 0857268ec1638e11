"""One upload, from its bytes to typed tables."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.delimited import read_delimited
from claimcurve.readers.formats.encoding import as_utf8
from claimcurve.readers.formats.records import OPENING, read_json, read_parquet
from claimcurve.readers.formats.reshaping import reshaped_grids
from claimcurve.readers.formats.unpacking import EXCEL_MARKS, members_of, unpacked
from claimcurve.readers.formats.workbook import read_workbook
from claimcurve.readers.layouts.mapping import labels_named
from claimcurve.readers.layouts.recognising import with_claims_alone
from claimcurve.readers.layouts.unknown import why_unknown
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.rules import merged, nearest, same_sheet
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.header import labels_for
from claimcurve.readers.structure.register import units_and_claims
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
    with path.open("rb") as file:
        is_snapshot = file.read(4) == b"PAR1"  # of a database, under the name of its source
    is_any_name = is_snapshot or any(rule.sql for rule in rules)
    if not is_any_name and not name.casefold().removesuffix(".gz").endswith((*_EXTENSIONS, ".zip")):
        raise RefusedFileError(f"Its name ends in no known extension. Save it as {_FORMATS}.")
    try:
        grids, warnings = _shaped_grids(path, rules)
        grids = _without_stray_lists(grids, warnings)
        if not any(grid.header.mapping for grid in grids) and (alone := _claims_alone(path, rules, grids)):
            return alone
        tables = [table for grid in _of_known_kind(grids) for table in _typed(grid)]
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
    return _with_passed_over(tables, grids, warnings)


def _claims_alone(path: Path, rules: Sequence[FileRule], unknown: list[Grid]) -> list[TypedTable] | None:
    """Of a file with no sheet of another kind. Beside units, it more likely names them by an unknown header."""
    relaxed = with_claims_alone(rules)
    grids, warnings = _shaped_grids(path, relaxed, unknown) if relaxed and unknown else ([], [])
    grids = [replace(grid, rule=grid.rule.model_copy(update={"kind": None})) for grid in grids]
    if not any(grid.header.mapping for grid in grids):
        return None
    way_out = "If its claims are of a product that has no list of units, columns = { unit_id = [] } says so."
    tables = [
        replace(table, refusal_beside_units=None if "unit_id" in grid.rule.columns else grid.on_sheet(refusal))
        for grid in _of_known_kind(grids)
        for refusal in [f"{_why_unknown(grid)} {way_out}"]
        for table in _typed(grid)
    ]
    return _with_passed_over(tables, grids, warnings)


def _with_passed_over(tables: list[TypedTable], grids: list[Grid], warnings: list[str]) -> list[TypedTable]:
    warnings += [
        f"The sheet {quoted(grid.sheet or '')} is passed over. {_why_unknown(grid)}"
        if grid.header.known > 1
        else f"The sheet {quoted(grid.sheet or '')} is of no known kind, and is passed over."
        for grid in grids
        if grid.header.mapping is None
    ]
    return [replace(tables[0], warnings=(*tables[0].warnings, *warnings)), *tables[1:]]


def _shaped_grids(path: Path, rules: Sequence[FileRule], earlier: Sequence[Grid] = ()) -> tuple[list[Grid], list[str]]:
    grids, warnings = _grids(unpacked(path), rules)
    return reshaped_grids(grids, warnings, earlier), warnings


def _grids(data: bytes, rules: Sequence[FileRule]) -> tuple[list[Grid], list[str]]:
    """The format is told from the bytes, as many an .xls is really text."""
    rule = merged(rules)
    if (members := members_of(data)) is not None:
        return _archived_grids(members, rules)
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
    if OPENING.match(data):
        notes.reading["format"] = "JSON"
        return [read_json(data, rule, notes)], []
    return [read_delimited(data, rule, notes)], []


def _archived_grids(members: Iterable[tuple[str, bytes]], rules: Sequence[FileRule]) -> tuple[list[Grid], list[str]]:
    """Each file of an archive is read as a sheet of that name would be."""
    named = [rule.sheet for rule in rules if rule.sheet is not None]
    seen: dict[bytes, str] = {}
    grids, warnings = [], []
    for name, data in members:
        if named and not any(same_sheet(sheet, name) for sheet in named):
            continue
        if not name.casefold().endswith(_EXTENSIONS) or not data.strip():
            warnings.append(f"Its file {quoted(name)} is empty or of no known format, and is passed over.")
        elif (twin := seen.setdefault(hashlib.sha256(data).digest(), name)) != name:
            warnings.append(f"Its file {quoted(name)} has the same bytes as {quoted(twin)}, and is passed over.")
        else:
            own = [r.model_copy(update={"sheet": None}) for r in rules if r.sheet is None or same_sheet(r.sheet, name)]
            try:
                if members_of(data) is not None:
                    raise RefusedFileError("It is an archive within an archive. Unpack it.")
                found, said = _grids(data, own)
            except RefusedFileError as refusal:
                raise RefusedFileError(f"Its file {quoted(name)}: {refusal}") from None
            grids += [
                replace(grid, sheet=f"{name}/{grid.sheet}" if grid.sheet else name, member=name) for grid in found
            ]
            warnings += said
    if not grids:
        raise RefusedFileError(f"It is a zip archive with no file to read. Put {_FORMATS} in it.")
    return grids, warnings


def _without_stray_lists(grids: list[Grid], warnings: list[str]) -> list[Grid]:
    """Beside other kinds, a sheet that merely has part numbers is more often one of prices or stock."""
    mapped = [(grid, mapping) for grid in grids if (mapping := grid.header.mapping)]
    if all(mapping.layout.kind == "parts" for _, mapping in mapped):
        return grids
    stray = [grid.sheet for grid, mapping in mapped if mapping.is_bare_list and not grid.rule.kind]
    warnings += [
        f'The sheet {quoted(sheet or "")} is passed over. If it is a parts list, set kind = "parts" for it.'
        for sheet in stray
    ]
    return [grid for grid in grids if grid.sheet not in stray]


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
            raise RefusedFileError(grid.on_sheet(_why_unknown(grid)))
    if not known:
        closest = max(grids, key=lambda grid: grid.header.known)
        raise RefusedFileError(closest.on_sheet(_why_unknown(closest)))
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
    return "In the result of its `sql`: " * bool(grid.rule.sql) + why_unknown(grid.header.labels, grid.rule)


def _typed(grid: Grid) -> list[TypedTable]:
    try:
        _check_cell_lengths(grid)
        return [typed_table(each) for each in units_and_claims(grid)]
    except RefusedFileError as refusal:
        raise RefusedFileError(grid.on_sheet(str(refusal))) from None


def _check_cell_lengths(grid: Grid) -> None:
    for position, longest in enumerate(grid.cells.select(pl.all().str.len_bytes().max()).row(0)):
        if (longest or 0) > limits.MAX_CELL_BYTES:
            row = grid.source_rows.filter(grid.cells[:, position].str.len_bytes() == longest)[0]
            raise limits.long_cell(f"The cell of {quoted(grid.header.labels[position])} in row {row}")
