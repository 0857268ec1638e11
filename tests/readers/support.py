"""Reads a file that a test writes out, as text or as bytes."""

import io
import tempfile
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter

from claimcurve.errors import RefusedFileError
from claimcurve.readers.upload import read_upload
from claimcurve.settings.sections import FileRule


def read_all(content, name="upload.csv", rules=()):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bytes")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_upload(path, name, [FileRule(match="*", **rule) for rule in rules])


def read(content, name="upload.csv", **rule):
    (table,) = read_all(content, name, [rule])
    return table


def refusal(content, name="upload.csv", **rule):
    """The message of a refusal that was foreseen, and not the last resort for an error inside a library."""
    with pytest.raises(RefusedFileError) as caught:
        read(content, name, **rule)
    assert caught.value.__cause__ is None
    return str(caught.value)


def column(table, name):
    """A column with dates as text and money as floats, which are shorter to write down."""
    values = table.rows[name].to_list()
    if table.rows[name].dtype.is_decimal():
        return [None if value is None else float(value) for value in values]
    return [str(value) if isinstance(value, date) else value for value in values]


def unreadable_rows(table):
    return table.rows.filter(table.rows["unreadable"].is_not_null())["source_row"].to_list()


def claims_with(header, cells):
    """A claims file with one more column."""
    return f"unit_id\tfailure_date\t{header}\n" + "".join(f"A\t2024-01-15\t{cell}\n" for cell in cells)


def workbook(sheets, hidden=(), **options):
    """An .xlsx file. A cell is a value, or a pair of a number and its format."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "dd/mm/yyyy", **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(i, j, cell[0], book.add_format({"num_format": cell[1]}))
                    elif isinstance(cell, str) and cell.startswith("#") and cell.endswith(("!", "/A")):
                        sheet.write_formula(i, j, "=1/0", None, cell)
                    else:
                        sheet.write(i, j, cell)
    return stream.getvalue()
