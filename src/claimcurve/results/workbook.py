"""Tables as the sheets of an Excel workbook, in which text stays text."""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import xlsxwriter

SHEET_ROWS = 1_048_575  # below the header
CELL_CHARACTERS = 32_767
_SHEET_NAME_LENGTH = 31
_LEAST_AMOUNT = 10  # below it lie rates and shares, which need their digits
_CUT = "… [cut]"


class Book:
    """A workbook whose first sheet lists the others, and says where Excel's limits have changed anything."""

    def __init__(self, workbook: xlsxwriter.Workbook, in_cents: bool = False) -> None:
        """With `in_cents`, fractional numbers from 10 up are shown as amounts. The cells keep every digit."""
        self._workbook, self._in_cents = workbook, in_cents
        self._amount = workbook.add_format({"num_format": "#,##0.00"})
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

    def _new_sheet(self, table: str, columns: list[str], least_width: int = 15) -> Any:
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
                is_amount = self._in_cents and not isinstance(value, int) and abs(value) >= _LEAST_AMOUNT
                sheet.write_number(index, position, value, self._amount if is_amount else None)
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
