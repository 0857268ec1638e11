"""The published results as a workbook, or as a folder of CSV or Parquet files."""

import math
import os
import re
import tempfile
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

import duckdb
import xlsxwriter
from xlsxwriter.exceptions import XlsxWriterException

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.store.files import move_into_place

SHEET_ROWS = 1_048_575  # below the header
CELL_CHARACTERS = 32_767
_SHEET_NAME_LENGTH = 31
_CUT = "… [cut]"
_BATCH = 10_000
_NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")


def export_results(database: Path, to: Path, file_format: Literal["csv", "parquet"] = "csv") -> list[Path]:
    """Writes every table and view, and returns the files. A `to` that ends in .xlsx gives one workbook.

    Files appear only once all are whole, and replace earlier ones of the same names.
    """
    is_workbook = to.suffix.lower() == ".xlsx"
    _check_call(database, to, file_format, is_workbook)
    folder = to.parent if is_workbook else to
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as scratch,
            duckdb.connect(database, read_only=True, config={"autoinstall_known_extensions": False}) as connection,
        ):
            if is_workbook:
                drafts = [_write_workbook(connection, Path(scratch, to.name))]
            else:
                drafts = [_write_file(connection, table, Path(scratch), file_format) for table in _tables(connection)]
            if blocked := [folder / draft.name for draft in drafts if (folder / draft.name).is_dir()]:
                raise UsageError(f"{blocked[0]} is a folder. Move it away, or export to another place.")
            for draft in drafts:
                move_into_place(draft, folder / draft.name)
            return [folder / draft.name for draft in drafts]
    except (OSError, XlsxWriterException) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise ClaimcurveError(f"{to} cannot be written: {cause}. Close it if it is open, or choose another.") from error
    except duckdb.Error as error:
        raise ClaimcurveError(f"{database} cannot be exported: {str(error).splitlines()[0]}") from error


def _check_call(database: Path, to: Path, file_format: str, is_workbook: bool) -> None:
    if not database.is_file():
        raise UsageError(f"There are no results at {database} yet. Run `claimcurve run` first.")
    if file_format not in ("csv", "parquet"):
        raise UsageError(f'"{file_format}" is no format to export to. Choose csv or parquet.')
    if is_workbook and file_format == "parquet":
        raise UsageError(f"{to} names a workbook, but Parquet files go into a folder. Give a folder.")
    names_a_file = to.suffix.lower() in (".xls", ".xlsm", ".ods", ".csv", ".parquet") and not to.is_dir()
    if not is_workbook and (to.is_file() or names_a_file):
        raise UsageError(f"{to} is neither a folder nor an .xlsx workbook. Each table needs a file or a sheet.")


def _tables(connection: duckdb.DuckDBPyConnection) -> dict[str, str]:
    """The description of each table and view, by name."""
    query = """
        SELECT table_name, coalesce(table_comment, '') FROM information_schema.tables
        WHERE table_schema = 'main' AND table_catalog = current_database() ORDER BY table_name
    """
    return dict(connection.execute(query).fetchall())


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _query(connection: duckdb.DuckDBPyConnection, table: str, text: str = "{}") -> str:
    """The query for a table with numbers, booleans and dates as they are, and all else as text put through `text`."""
    source = connection.sql(f"FROM main.{_identifier(table)}")
    columns = []
    for name, dtype in zip(map(_identifier, source.columns), map(str, source.types), strict=True):
        if dtype == "TIMESTAMP WITH TIME ZONE":
            columns.append(f"timezone('UTC', {name}) AS {name}")
        elif _NUMERIC.fullmatch(dtype) or dtype in ("BOOLEAN", "DATE", "TIMESTAMP"):
            columns.append(name)
        else:
            columns.append(f"{text.format(f'{name}::VARCHAR')} AS {name}")
    return f"SELECT {', '.join(columns)} FROM main.{_identifier(table)}"


def _write_file(connection: duckdb.DuckDBPyConnection, table: str, folder: Path, file_format: str) -> Path:
    path = folder / (re.sub(r"[^\w-]", "_", table) + f".{file_format}")
    if file_format == "parquet":
        connection.sql(f"FROM main.{_identifier(table)}").write_parquet(str(path), compression="zstd")
    else:
        # A spreadsheet would run text that begins like a formula; an apostrophe before it keeps it text.
        query = _query(connection, table, r"regexp_replace({}, '^(\s*[=+@-]|[\t\r])', '''\1')")
        connection.sql(query).write_csv(str(path), header=True)
    return path


def _write_workbook(connection: duckdb.DuckDBPyConnection, path: Path) -> Path:
    options = {"constant_memory": True, "tmpdir": os.fspath(path.parent), "use_zip64": True}
    with xlsxwriter.Workbook(path, options) as workbook:
        book = _Book(workbook)
        for table, description in _tables(connection).items():
            connection.execute(_query(connection, table))
            book.add_table(table, description, [column[0] for column in connection.description], _fetched(connection))
    return path


class _Book:
    """A workbook whose first sheet lists the others, and says where Excel's limits have changed anything."""

    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self._workbook = workbook
        self._bold = workbook.add_format({"bold": True})
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._names: set[str] = {"history"}  # Excel keeps this name for itself
        self._contents = self._new_sheet("contents", ["sheet", "table", "rows", "note", "description"], least_width=24)
        self._listed = 0
        self._cut_cells = 0

    def add_table(self, table: str, description: str, columns: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
        """A table that is longer than a sheet goes on in further sheets."""
        row, before = next(rows, None), 0
        while row is not None or not before:
            sheet, count, self._cut_cells = self._new_sheet(table, columns), 0, 0
            while row is not None and count < SHEET_ROWS:
                count += 1
                self._write_row(sheet, count, row)
                row = next(rows, None)
            sheet.autofilter(0, 0, count, len(columns) - 1)
            notes = [f"Rows {before + 1:,} to {before + count:,} of the table."] if before or row is not None else []
            if self._cut_cells:
                notes.append(f"Cells cut to Excel's {CELL_CHARACTERS:,} characters: {self._cut_cells:,}.")
            self._listed += 1
            self._write_row(self._contents, self._listed, (sheet.name, table, count, " ".join(notes), description))
            before += count or 1

    def _new_sheet(self, table: str, columns: list[str], least_width: int = 12) -> Any:
        base = re.sub(r"[\[\]:*?/\\']", "_", table)
        name, copy = base[:_SHEET_NAME_LENGTH], 1
        while name.lower() in self._names:
            copy += 1
            name = base[: _SHEET_NAME_LENGTH - len(f" ({copy})")] + f" ({copy})"
        self._names.add(name.lower())
        sheet = self._workbook.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for position, column in enumerate(columns):
            sheet.set_column(position, position, max(least_width, 19 * column.endswith("_at"), len(column) + 4))
            sheet.write_string(0, position, column, self._bold)
        return sheet

    def _write_row(self, sheet: Any, index: int, row: tuple[Any, ...]) -> None:
        for position, value in enumerate(row):
            if value is None:
                continue
            if isinstance(value, str):
                self._write_text(sheet, index, position, value)
            elif isinstance(value, bool):
                sheet.write_boolean(index, position, value)
            elif isinstance(value, date) and value.year >= 1900:
                sheet.write_datetime(index, position, value, self._moment if isinstance(value, datetime) else self._day)
            elif not isinstance(value, date) and math.isfinite(value):
                sheet.write_number(index, position, value)
            else:  # Excel has no infinity, and no date before 1900
                sheet.write_string(index, position, str(value))

    def _write_text(self, sheet: Any, index: int, position: int, text: str) -> None:
        if len(text) > CELL_CHARACTERS:
            text = text[: CELL_CHARACTERS - len(_CUT)] + _CUT
            self._cut_cells += 1
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for XML of its own
            sheet.write_rich_string(index, position, text[:1], text[1:2], text[2:])
        elif text:
            sheet.write_string(index, position, text)


def _fetched(connection: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := connection.fetchmany(_BATCH):
        yield from batch
