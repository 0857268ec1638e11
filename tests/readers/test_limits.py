import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter

from claimcurve.readers import limits
from tests.readers.support import claims_with, read, refusal, workbook

UNITS = "unit_id,product\n"


def parquet(frame):
    stream = io.BytesIO()
    frame.write_parquet(stream)
    return stream.getvalue()


def test_size_counts_after_decompression(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    rows = {"unit_id": ["A"] * 20_000, "product": ["a long name"] * 20_000}
    text = pl.DataFrame(rows).write_csv().encode()
    book = workbook({"Units": [list(rows), *[["A", "van"]] * 3000]})
    for content in (text, gzip.compress(text), parquet(pl.DataFrame(rows)), book):
        assert "limit on file size" in refusal(content)


def test_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    text = UNITS + "\n" * 1001
    for content in (text, gzip.compress(text.encode()), '{"unit_id": 1}\n' * 1001):
        assert "limit of 1,000 rows" in refusal(content)


def test_columns():
    names = ["unit_id", "product", *(f"c{i}" for i in range(limits.MAX_COLUMNS - 2))]
    assert read(",".join(names) + "\n").rows.width == limits.MAX_COLUMNS + 2
    wide = [*names, "one more"]
    for content in (",".join(wide), "a," * 200_000, parquet(pl.DataFrame(schema=dict.fromkeys(wide, pl.String)))):
        assert "limit of 2,000 columns" in refusal(content)


@pytest.mark.parametrize("length", [limits.MAX_CELL_BYTES + 1, 10_000_000])
def test_cell_length(length):
    text = claims_with("note", ["short", "x" * length])
    for content in (text, gzip.compress(text.encode()), "x" * length):
        assert "limit on cell length" in refusal(content)


def test_a_stray_cell_in_the_far_corner_of_a_sheet():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit_id", "product"])
        sheet.write(1_048_575, 1500, "stray")
    assert "limit of 40,000,000 cells" in refusal(stream.getvalue(), "a.xlsx")


def test_a_workbook_that_claims_billions_of_texts():
    original, stream = zipfile.ZipFile(io.BytesIO(workbook({"Units": [["unit_id", "product"]]}))), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as copy:
        for name in original.namelist():
            copy.writestr(name, original.read(name).replace(b'uniqueCount="2"', b'uniqueCount="99999999999"'))
    assert "damaged" in refusal(stream.getvalue(), "a.xlsx")


def test_dates_outside_the_span():
    assert "from 1900 to 2199" in refusal("unit_id,in_service_date\nA,1024-01-05\n")
