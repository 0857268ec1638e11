"""Excel workbooks: each sheet as a grid."""

import io
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import fastexcel
import numpy as np
import polars as pl

from claimcurve.apart import ProcessDiedError, call_apart, cap_memory
from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.formats.xlsx import Package, SheetFacts
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.rules import for_sheet, nearest, same_sheet
from claimcurve.readers.structure.grid import Grid, column_name, row_numbers
from claimcurve.readers.structure.header import ROWS_SEARCHED, find_header
from claimcurve.readers.vocabulary import DATE_FIELDS, key_of, meanings
from claimcurve.settings.sections import FileRule

_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Name": "#NAME?", "Null": "#NULL!", "Num": "#NUM!", "Ref": "#REF!"}
_DAYS_TO_1904 = 1462
_SUMMARY = re.compile(r"(?i)summary|pivot|overview|dashboard")
_TRIAL_SECONDS, _TRIAL_MEMORY = 120, 2 << 30


def read_workbook(data: bytes, rules: Sequence[FileRule]) -> tuple[list[Grid], list[str]]:
    """The sheets that have cells, or those that the rules name; and a warning for each that is passed over."""
    package = Package(data) if data.startswith(b"PK") else None
    old_facts = {} if package else _facts_of_xls(data)
    book = fastexcel.read_excel(data)
    named = [rule.sheet for rule in rules if rule.sheet is not None]
    for wanted in named:
        if not any(same_sheet(wanted, sheet) for sheet in book.sheet_names):
            raise RefusedFileError(
                f"It has no sheet {quoted(wanted)}, which `sheet` in [[files]] names. "
                f"{nearest(wanted, book.sheet_names)}Its sheets are {listed(book.sheet_names)}."
            )
    grids, hidden = [], []
    for name in book.sheet_names:
        if named and not any(same_sheet(wanted, name) for wanted in named):
            continue
        facts = package.inspect(name) if package else old_facts.get(name, SheetFacts())
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.width and not named and sheet.visible != "visible":
            hidden.append(name)
        elif sheet.width:
            grids.append(_grid(book, sheet, facts, for_sheet(rules, name)))
    # A summary beside the rows that it sums up would count them twice.
    summaries = [grid.sheet for grid in grids if grid.header.mapping and _SUMMARY.search(grid.sheet or "")]
    if named or len(summaries) == sum(grid.header.mapping is not None for grid in grids):
        summaries = []
    return [grid for grid in grids if grid.sheet not in summaries], [
        f"The sheet {quoted(name)} {why}, and is passed over. To read it, name it with `sheet` under [[files]]."
        for names, why in ((hidden, "is hidden"), (summaries, "is named as a summary"))
        for name in filter(None, names)
    ]


def _facts_of_xls(data: bytes) -> dict[str, SheetFacts]:
    import xlrd

    _try_in_own_process(data)
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):  # it is stricter than the reader of cells
        return {}
    return {
        sheet.name: SheetFacts(
            merged=[(top + 1, end, column) for top, end, column, _ in sheet.merged_cells if end > top + 1],
            counts_from_1904=bool(book.datemode),
        )
        for sheet in book.sheets()
    }


def _try_in_own_process(data: bytes) -> None:
    """An .xls has no checksum, and a damaged size in it makes the reader ask for so much memory that it aborts."""
    try:
        call_apart(_open_sheets, data, seconds=_TRIAL_SECONDS)
    except (ProcessDiedError, TimeoutError):
        raise RefusedFileError(
            "It is damaged, or no workbook that can be read. Open it and save it as .xlsx."
        ) from None


def _open_sheets(data: bytes) -> None:
    cap_memory(_TRIAL_MEMORY)
    book = fastexcel.read_excel(data)
    for name in book.sheet_names:
        book.load_sheet(name, n_rows=0)


def _grid(book: fastexcel.ExcelReader, sheet: fastexcel.ExcelSheet, facts: SheetFacts, rule: FileRule) -> Grid:
    limits.check_shape(sheet.height, sheet.width, limits.MAX_SHEET_CELLS)
    cells = _text_cells(sheet)
    header = find_header(cells.head(ROWS_SEARCHED).rows(), rule)
    if header.mapping is None:
        return Grid(header, rule, sheet=sheet.name)
    # Asked for as booleans, cells that are stored as numbers have a value, and text has none.
    numbers = _by_position(book.load_sheet(sheet.name, header_row=None, skip_rows=0, dtypes="boolean").to_polars())
    notes = Notes({"format": "Excel"})
    if facts.has_uncalculated_formulas:
        notes.warnings.append(
            "Some formulas have no stored result, and are read as empty. Open the workbook and save it."
        )
    cells, numbers = cells[header.body_start :], numbers[header.body_start :].select(pl.all().is_not_null())
    source_rows = row_numbers(header.body_start + 1, cells.height)
    first_column = sheet.available_columns()[0].absolute_index
    # An id that is stored as 870 and shown as 00870 is 00870.
    cells = cells.with_columns(
        pl.when(numbers[zeros.name] & zeros.is_not_null())
        .then(pl.col(zeros.name).str.zfill(zeros.str.len_bytes()))
        .otherwise(zeros.name)
        for zeros in _laid_out(facts.paddings, source_rows, first_column)
        if zeros.name in cells.columns
    )
    rewritten = _laid_out([*facts.long_numbers, *facts.uncalculated], source_rows, first_column)
    cells = cells.with_columns(pl.coalesce(new, new.name).replace("", None) for new in rewritten if new.name in cells)
    grid = Grid(
        *(header, rule, cells, source_rows, notes, sheet.name),
        stored_numbers=numbers,
        shown_currencies=_laid_out(facts.currencies, source_rows, first_column),
    )
    grid = _counted_from_1900(grid) if facts.counts_from_1904 else grid
    return _unmerged(grid, [(top, end, at - first_column) for top, end, at in facts.merged])


def _counted_from_1900(grid: Grid) -> Grid:
    """A date that has no format of a date is a bare count of days."""
    named = {key_of(header) for field in DATE_FIELDS for header in grid.rule.columns.get(field, ())}
    dated = [
        grid.column_of(label)
        for label in grid.header.labels
        if key_of(label) in named or meanings(key_of(label), "nevada").keys() & {*DATE_FIELDS}
    ]
    moved = (
        pl.when(grid.stored_numbers[name] & pl.col(name).str.contains(r"^[0-9]{5}(\.[0-9]+)?$"))
        .then((pl.col(name).cast(pl.Float64, strict=False) + _DAYS_TO_1904).cast(pl.String).str.strip_suffix(".0"))
        .otherwise(name)
        for name in dated
    )
    return replace(grid, cells=grid.cells.with_columns(moved))


def _unmerged(grid: Grid, ranges: list[tuple[int, int, int]]) -> Grid:
    """A cell that is merged over several rows holds for each. An amount, though, is not repeated."""
    mapping, first = grid.header.mapping, grid.header.body_start + 1
    assert mapping is not None
    amounts = [
        label for field in ("cost", "price", "quantity") if mapping.has(field) for label in mapping.labels_of(field)
    ]
    unmapped = {"labour_hours", "cost", "quantity"} if grid.rule.sql else {"labour_hours"}
    amounts += [label for label in mapping.further if unmapped & meanings(key_of(label), "nevada").keys()]
    taken_from = defaultdict[int, np.ndarray](lambda: np.arange(grid.cells.height))
    for top, end, position in ranges:
        if first <= top < first + grid.cells.height and 0 <= position < len(grid.header.labels):
            taken_from[position][top - first : end - first + 1] = top - first
    for position, places in taken_from.items():
        label, name = grid.header.labels[position], column_name(position)
        if label in (*amounts, *mapping.months):
            grid.notes.warnings.append(
                f"Cells of {quoted(label)} are merged over several rows. Each counts once, in its first row, and the "
                "other rows have none."
            )
        else:
            cells, numbers = (each.with_columns(each[name][places]) for each in (grid.cells, grid.stored_numbers))
            grid = replace(grid, cells=cells, stored_numbers=numbers)
    return grid


def _text_cells(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    """Every cell as text. An error such as #REF! is written out, or it would pass for an empty cell."""
    batch, errors = sheet.to_arrow_with_errors()
    columns = _by_position(pl.DataFrame(batch)).get_columns()
    found: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else ():
        row, position = error.offset_position
        code = re.search(r"Error\((\w+)\)", error.detail)
        found.setdefault(position, {})[row] = _ERRORS.get(code[1] if code else "", "#VALUE!")
    for position, texts in found.items():
        columns[position] = columns[position].scatter(list(texts), list(texts.values()))
    return pl.DataFrame(columns)


def _by_position(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename({name: column_name(position) for position, name in enumerate(frame.columns)})


def _laid_out(marks: list[tuple[int, int, str]], source_rows: pl.Series, first_column: int) -> pl.DataFrame:
    """What is known of single cells, as columns beside the grid's."""
    columns: dict[str, dict[int, str]] = {}
    for row, position, mark in marks:
        columns.setdefault(column_name(position - first_column), {})[row] = mark
    return pl.DataFrame(
        {name: source_rows.replace_strict(rows, default=None, return_dtype=pl.String) for name, rows in columns.items()}
    )
