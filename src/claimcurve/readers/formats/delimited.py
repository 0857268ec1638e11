"""Delimited text: its separator, its header and its rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import islice

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.ragged import split_ragged
from claimcurve.readers.formats.unpacking import count_of
from claimcurve.readers.notes import Notes
from claimcurve.readers.structure.grid import Grid, column_name, row_numbers
from claimcurve.readers.structure.header import ROWS_SEARCHED, Header, find_header
from claimcurve.readers.values.text import is_blank
from claimcurve.settings.sections import FileRule

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", "^": "caret", "~": "tilde", " ": "space"}
_NAMED = {name: mark for mark, name in SEPARATORS.items()} | {"spaces": " "}
_EMPTINESS = b",;\t| \r\n"
_SAMPLE = 120_000  # above the longest cell allowed, and below the longest that the csv module takes


@dataclass(frozen=True)
class _Dialect:
    separator: str
    header: Header
    lines_above_body: int
    usual_width: int


def read_delimited(data: bytes, rule: FileRule, notes: Notes) -> Grid:
    """The table in UTF-8 text."""
    data = _without_empty_tail(data)
    if aligned := _aligned(data, rule):
        data, dialect = aligned
    else:
        stated = _NAMED.get(rule.separator or "", rule.separator)
        if stated and len(stated.encode()) > 1:
            data, stated = data.replace(stated.encode(), b"\t"), "\t"
        dialect = _dialect(data, rule, stated)
    header = dialect.header
    if header.mapping is None:
        return Grid(header, rule)
    notes.reading["separator"] = "spaces" if aligned else rule.separator or SEPARATORS[dialect.separator]
    start = 0
    for _ in range(dialect.lines_above_body):
        start = data.find(b"\n", start) + 1 or len(data)
    width = max(len(header.cells), dialect.usual_width)
    lines = count_of("\n", data, start)
    limits.check_shape(lines, width)
    _refuse_emptiness(data, start, dialect.separator, lines, width)
    cells, broken = _regular_cells(data, start, dialect, width), None
    names = header.labels if rule.sql else header.cells  # a query can name a column by its place
    named = max(position for position, cell in enumerate(names, start=1) if cell)
    if cells is None or _spills(cells, named):
        cells, broken = split_ragged(data, start, dialect.separator, names, dialect.usual_width, bool(aligned))
    source_rows = row_numbers(header.body_start + 1, cells.height)
    if cells.height < lines:
        _warn_of_swallowed_rows(cells, source_rows, dialect.separator, notes)
    return Grid(header, rule, cells[:, : len(header.cells)], source_rows, notes, broken=broken)


def _without_empty_tail(data: bytes) -> bytes:
    """A spreadsheet may export a million rows of commas below its table."""
    if data[-4096:].strip(_EMPTINESS):
        return data
    return data[: data.find(b"\n", len(data.rstrip(_EMPTINESS))) + 1 or None]


def _refuse_emptiness(data: bytes, start: int, separator: str, lines: int, width: int) -> None:
    if lines * width > limits.MAX_EMPTY_CELLS and len(data) - start - count_of(separator, data, start) < 3 * lines:
        raise RefusedFileError(
            f"Its {lines:,} rows are nearly all empty, past the limit of {limits.MAX_EMPTY_CELLS:,} empty cells. "
            "Delete the empty rows."
        )


def _aligned(data: bytes, rule: FileRule) -> tuple[bytes, _Dialect] | None:
    """Columns that are lined up with spaces or with runs of tabs, as tab-separated text.

    Wide gaps are tried first, as a cell may have two words.
    """
    sample = data[:_SAMPLE]
    if rule.separator not in (None, "spaces") or not (rule.separator or re.search(rb"(?m)^[ \t]|[ \t]{2}", sample)):
        return None
    if not rule.separator and (usual := _dialect(data, rule, None)).header.mapping:
        is_parted = usual.separator != " " and not (rule.sql and len(usual.header.cells) < 2)
        if is_parted and not (usual.separator == "\t" and _has_runs_of_tabs(sample, usual)):
            return None
    for gap in (rb"(?: *\t| [ \t])[ \t]*", rb"[ \t]+"):
        dialect = _dialect(_tabbed(sample, gap), rule, "\t")
        if dialect.header.mapping and dialect.usual_width == len(dialect.header.cells):
            return _tabbed(data, gap), dialect
    return None


def _has_runs_of_tabs(sample: bytes, dialect: _Dialect) -> bool:
    """Whether rows have as many values as the header has names, but in other places."""
    names = [at for at, cell in enumerate(dialect.header.cells) if cell]
    lines = sample.splitlines()[dialect.lines_above_body :][:ROWS_SEARCHED]
    rows = [[at for at, cell in enumerate(line.split(b"\t")) if cell.strip()] for line in lines]
    return max(map(len, rows), default=0) == len(names) and any(len(row) == len(names) and row != names for row in rows)


def _tabbed(data: bytes, gap: bytes) -> bytes:
    trimmed = re.sub(rb"(?m)^[ \t]+|(?<![ \t])[ \t]++(?=\r?$)", b"", data)
    if b'"' in data:
        return re.sub(rb'("[^"\n]*")|' + gap, lambda found: found[1] or b"\t", trimmed)
    return re.sub(gap, b"\t", trimmed)


def _dialect(data: bytes, rule: FileRule, stated: str | None) -> _Dialect:
    """The separator under which a header is found. The likeliest is tried first."""
    sample = data[:_SAMPLE].decode(errors="ignore")
    if len(data) > _SAMPLE and "\n" not in sample:
        limits.check_shape(0, max(map(sample.count, ",;\t|")))
        raise limits.long_cell("Its first line")
    lines = list(islice(io.StringIO(sample, newline="\n"), 2 * ROWS_SEARCHED))
    if stated:
        return _with_separator(lines, stated, rule)
    tried: list[_Dialect] = []
    likeliest = sorted(SEPARATORS, key=lambda mark: (mark == " ", -sum(mark in line for line in lines[:20])))
    if rule.sql:  # any header will do, so the separator is the one that parts most rows
        parting = (
            mark for mark in likeliest if 2 * sum(mark in line for line in lines) > len([*filter(str.strip, lines)])
        )
        dialects = (_with_separator(lines, mark, rule) for mark in parting)
        return next((each for each in dialects if len(each.header.cells) > 1), _with_separator(lines, "\t", rule))
    for separator in likeliest:
        if separator in sample or not tried:
            tried.append(_with_separator(lines, separator, rule))
            if tried[-1].header.mapping and (separator != " " or all(each.header.known < 2 for each in tried[:-1])):
                return tried[-1]
    closest = max(tried, key=lambda dialect: dialect.header.known if dialect.separator != " " else 0)
    return replace(closest, header=replace(closest.header, mapping=None))


def _with_separator(lines: list[str], separator: str, rule: FileRule) -> _Dialect:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    numbered = [(row, reader.line_num) for row in islice(reader, ROWS_SEARCHED)]
    rows = [row for row, _ in numbered]
    header = find_header(rows, rule)
    if separator == " " and header.mapping and header.mapping.is_bare_list and not rule.kind:
        header = replace(header, mapping=None)  # the first word of "Part Number,Qty"
    body = [row for row in rows[header.body_start :] if len(row) > 1]
    if header.mapping and _has_row_names(body, len(header.cells)):
        header = find_header([["", *row] for row in rows[: header.body_start]], rule)
    widths = Counter(map(len, body))
    usual_width = max(widths, key=lambda width: (widths[width], -width), default=0)
    return _Dialect(separator, header, numbered[header.body_start - 1][1] if header.body_start else 0, usual_width)


def _has_row_names(body: list[list[str]], header_width: int) -> bool:
    """R's write.table starts each row, but not the header, with the row's number."""
    numbered = (len(row) == header_width + 1 and row[0] == str(n) and row[-1] for n, row in enumerate(body, start=1))
    return len(body) > 2 and all(numbered)


def _regular_cells(data: bytes, start: int, dialect: _Dialect, width: int) -> pl.DataFrame | None:
    """The cells, by Polars' own parser, where every row has as many and is quoted by the book."""
    separator, has_quotes = dialect.separator, data.find(b'"', start) >= 0
    schema = {column_name(position): pl.String for position in range(width)}
    if start == len(data):
        return pl.DataFrame(schema=schema)
    if has_quotes and separator != " " and re.search(re.escape(separator).encode() + b' +"', data[: start + _SAMPLE]):
        return None
    try:
        cells = pl.read_csv(
            data, has_header=False, separator=separator, skip_lines=dialect.lines_above_body, schema=schema
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if cells[:, -1].has_nulls():  # empty cells, or rows that are short of cells
        tail = data[-_SAMPLE:]
        blank_end = len(tail) - len(tail.rstrip(b"\r\n"))
        cells = cells.head(max(0, cells.height - max(0, data.count(b"\n", len(data) - blank_end) - 1)))
        in_cells = pl.sum_horizontal(pl.all().str.count_matches(separator, literal=True).sum())
        between_cells = count_of(separator, data, start) - (cells.select(in_cells).item() if has_quotes else 0)
        missing = cells.height * (width - 1) - between_cells
        if missing and missing != (width - 1) * _lines_without(separator, data, start, len(data) - blank_end):
            return None
    return cells


def _lines_without(separator: str, data: bytes, start: int, end: int) -> int:
    """Blank lines and lines of one cell, such as a footer, which are short of cells and yet whole."""
    line = re.compile(rf"\n[^{re.escape(separator)}\n]*+(?=\n|\Z)".encode())
    return sum(1 for _ in line.finditer(data, max(start - 1, 0), end))


def _spills(cells: pl.DataFrame, named: int) -> bool:
    """Whether anything stands to the right of the last named column."""
    return cells.width > named and not all(cells[:, named:].select(is_blank(pl.all()).all()).row(0))


def _warn_of_swallowed_rows(cells: pl.DataFrame, source_rows: pl.Series, separator: str, notes: Notes) -> None:
    """Two stray quotes make one valid cell of all the rows between them."""
    breaks, separators = (pl.all().str.count_matches(mark, literal=True) for mark in ("\n", separator))
    swallows = pl.any_horizontal((breaks > 0) & (separators >= breaks * (cells.width - 1)))
    rows = source_rows.filter(cells.select(swallows).to_series())
    if separator != " " and len(rows):
        notes.warnings.append(
            f"A quoted cell in row {rows[0]} runs over several lines that look like rows of their own. "
            "If they are, remove the stray quote: they are not read."
        )
