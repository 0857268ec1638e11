"""How large a file may be. Each limit is far above real use, and is checked before the memory is spent."""

from datetime import date

from claimcurve.errors import RefusedFileError

MAX_BYTES = 1_500_000_000  # after decompression
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 300_000_000
MAX_SHEET_CELLS = 40_000_000  # a sheet is held whole, with its empty cells
MAX_EMPTY_CELLS = 5_000_000  # in a text file that holds little else
MAX_REPEATED_BYTES = 200_000_000  # of text that is stored once and stands in many cells
MAX_MEMBERS = 1_000  # of a zip archive
MAX_PARTS = 250_000  # rows of a parts list
MAX_CELL_BYTES = 100_000
FIRST_DATE = date(1900, 1, 2)
LAST_DATE = date(2199, 12, 31)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise RefusedFileError(
            f"It is past the limit on file size, {MAX_BYTES / 1e9:g} GB after decompression. Split it into several."
        )


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise RefusedFileError(f"It is past the limit of {MAX_COLUMNS:,} columns. Leave out those that are not needed.")
    if rows > MAX_ROWS:
        raise RefusedFileError(f"It is past the limit of {MAX_ROWS:,} rows. Split it into several files.")
    if rows * columns > max_cells:
        raise RefusedFileError(
            f"It spans {rows:,} rows and {columns:,} columns, past the limit of {max_cells:,} cells. "
            "Split it, or delete stray cells far from the table."
        )


def check_parts(rows: int) -> None:
    if rows > MAX_PARTS:
        raise RefusedFileError(
            f"It is past the limit of {MAX_PARTS:,} rows for a parts list. Leave out parts that no product in "
            "service has."
        )


def check_repeats(unpacked: int, stored: int) -> None:
    if unpacked > max(MAX_REPEATED_BYTES, 100 * stored):
        raise RefusedFileError(
            f"Its cells repeat long texts, past the limit of {MAX_REPEATED_BYTES / 1e6:g} MB or 100 times its size. "
            "Leave that column out."
        )


def long_cell(where: str) -> RefusedFileError:
    return RefusedFileError(
        f"{where} is past the limit on cell length, {MAX_CELL_BYTES:,} bytes. Shorten it, or leave its column out."
    )
