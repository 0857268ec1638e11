"""The published results as a workbook, or as a folder of CSV or Parquet files."""

import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import duckdb
import xlsxwriter
from xlsxwriter.exceptions import XlsxWriterException

from claimcurve.db.reading import streamed
from claimcurve.db.sqlfiles import quoted_name, render
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.results.privacy import shareable
from claimcurve.results.workbook import Book
from claimcurve.store.files import move_into_place

Sheets = dict[str, tuple[str, str]]  # by name, a description and a query

_CLOSE_PACK = (
    *("disclosure", "causes", "reserve", "liabilities", "roll_forward", "payments", "accruals", "contracts"),
    *("past_estimates", "run_off", "closes", "assumptions", "exchange_rates", "backtest", "tie_out", "inputs"),
)
# A spreadsheet would run text that begins like this. An apostrophe before it keeps it text.
AS_FORMULA = r"^(\s*[=+@-]|[\t\r])"
_NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|FLOAT|DOUBLE|DECIMAL\(.*\)")


def export_results(database: Path, to: Path, file_format: Literal["csv", "parquet"] = "csv") -> list[Path]:
    """Writes every table and view, and returns the files. A `to` that ends in .xlsx gives one workbook.

    Files appear only once all are whole, and replace earlier ones of the same names.
    """
    return _exported(database, to, file_format, _every_table)


def export_close_pack(database: Path, to: Path) -> Path:
    """One workbook with what a close needs: the disclosure, the reserve, its grounds, and the inputs' checksums."""
    if to.suffix.lower() != ".xlsx":
        raise UsageError(f"A close pack is one workbook. Give --to a name such as close.xlsx, not {to}.")
    return _exported(database, to, "csv", _close_pack)[0]


def _every_table(connection: duckdb.DuckDBPyConnection) -> Sheets:
    return {table: (about, _query(connection, table)) for table, about in _tables(connection).items()}


def _close_pack(connection: duckdb.DuckDBPyConnection) -> Sheets:
    if "disclosure" not in _tables(connection):
        raise UsageError("These results are of an earlier version. `claimcurve run` brings them up to date.")
    queries = {name: render(f"close/{name}") for name in _CLOSE_PACK}
    return {name: (query.splitlines()[0].removeprefix("-- "), query) for name, query in queries.items()}


def _exported(database: Path, to: Path, file_format: str, sheets: Callable[[Any], Sheets]) -> list[Path]:
    is_workbook = to.suffix.lower() == ".xlsx"
    _check_call(database, to, file_format, is_workbook)
    folder = to.parent if is_workbook else to
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as scratch,
            duckdb.connect(database, read_only=True, config={"autoinstall_known_extensions": False}) as connection,
            shareable(connection),
        ):
            if is_workbook:
                drafts = [
                    _write_workbook(connection, Path(scratch, to.name), sheets(connection), sheets is _close_pack)
                ]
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


def _query(connection: duckdb.DuckDBPyConnection, table: str, text: str = "{}") -> str:
    """The query for a table with numbers, booleans and dates as they are, and all else as text put through `text`."""
    source = connection.sql(f"FROM main.{quoted_name(table)}")
    columns = []
    for name, dtype in zip(map(quoted_name, source.columns), map(str, source.types), strict=True):
        if dtype == "TIMESTAMP WITH TIME ZONE":
            columns.append(f"timezone('UTC', {name}) AS {name}")
        elif _NUMERIC.fullmatch(dtype) or dtype in ("BOOLEAN", "DATE", "TIMESTAMP"):
            columns.append(name)
        else:
            columns.append(f"{text.format(f'{name}::VARCHAR')} AS {name}")
    return f"SELECT {', '.join(columns)} FROM main.{quoted_name(table)}"


def _write_file(connection: duckdb.DuckDBPyConnection, table: str, folder: Path, file_format: str) -> Path:
    path = folder / (re.sub(r"[^\w-]", "_", table) + f".{file_format}")
    if file_format == "parquet":
        connection.sql(f"FROM main.{quoted_name(table)}").write_parquet(str(path), compression="zstd")
    else:
        query = _query(connection, table, rf"regexp_replace({{}}, '{AS_FORMULA}', '''\1')")
        connection.sql(query).write_csv(str(path), header=True)
    return path


def _write_workbook(connection: duckdb.DuckDBPyConnection, path: Path, sheets: Sheets, in_cents: bool) -> Path:
    options = {"constant_memory": True, "tmpdir": os.fspath(path.parent), "use_zip64": True}
    with xlsxwriter.Workbook(path, options) as workbook:
        book = Book(workbook, in_cents)
        for table, (description, query) in sheets.items():
            book.add_table(table, description, *streamed(connection, query))
    return path
