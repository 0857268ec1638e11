import io
import json
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlwt

from tests.readers.support import column, read, read_all, refusal, unreadable_rows, workbook

HEADER = ["Serial Number", "Repair Date", "Cost"]
DAY = date(2024, 3, 5)
UNITS = [["unit_id", "in_service_date"], ["A", date(2024, 1, 1)]]
CLAIMS = [HEADER, ["A", DAY, 5]]


def sheet(*rows, **options):
    return read(workbook({"Claims": rows}, **options), "claims.xlsx")


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_sheet_keeps_its_row_numbers_and_stored_values(date_1904):
    rows = [
        [],
        [None, "Claims 2024"],
        [None, *HEADER],
        [None, 356938035643809, DAY, 1.234],
        [None, "007", "2024-03-25", 2],
    ]
    table = sheet(*rows, date_1904=date_1904)
    assert column(table, "source_row") == [4, 5]
    assert column(table, "unit_id") == ["356938035643809", "007"]
    assert column(table, "failure_date") == ["2024-03-05", "2024-03-25"]
    assert column(table, "cost") == [1.234, 2]
    assert table.cells.columns == HEADER


def test_stored_numbers_are_not_read_by_the_mark_of_the_text_beside_them():
    assert column(sheet(HEADER, ["A", DAY, 1.234], ["A", DAY, "1.234"], ["A", DAY, "2,5"]), "cost") == [
        1.234,
        1234,
        2.5,
    ]


def test_an_error_cell_is_not_an_empty_one():
    table = sheet([], *([None, *row] for row in [*CLAIMS, ["A", DAY, "#REF!"], ["A", DAY, "#N/A"]]))
    assert unreadable_rows(table) == [4]
    assert "#REF!" in column(table, "unreadable")[1]


def test_currencies_in_cell_formats_are_seen():
    costs = [(5, "#,##0.00 [$€-407]"), (6, '"$"#,##0.00'), (7, "[$CHF-807] 0.00"), (0, "[$-409]0.00\\ _€")]
    table = sheet([None, *HEADER], *([None, "A", DAY, cost] for cost in costs))
    assert column(table, "currency") == ["EUR", "USD", "CHF", None]


def test_an_id_is_read_with_the_zeros_that_its_format_shows():
    assert column(sheet(HEADER, [(870, "00000"), DAY, 1], [870, DAY, 1]), "unit_id") == ["00870", "870"]


def test_formulas_without_a_result_get_a_warning():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER)
    book.active.append(["A", DAY, "=2+3"])
    book.save(stream)
    assert "formulas" in read(stream.getvalue(), "claims.xlsx").warnings[0]


def test_each_sheet_of_a_known_kind_is_a_table():
    summary = [["Sale month", "Count"], ["2024-01", 1]]
    sheets = {"Notes": [["Read me"]], "Units": UNITS, "Claims": CLAIMS, "Old": CLAIMS, "Summary": summary, "Empty": []}
    tables = read_all(workbook(sheets, hidden=["Old"]), "fleet.xlsx")
    assert [(table.sheet, table.kind) for table in tables] == [("Units", "units"), ("Claims", "claims")]
    assert sorted(warning.split('"')[1] for warning in tables[0].warnings) == ["Notes", "Old", "Summary"]


def test_entries_that_name_sheets_choose_them():
    content = workbook({"Units": UNITS, "Repairs": [["Chassis", "When"], ["A", "03/04/2024"]]})
    repairs = {"columns": {"failure_date": "When"}, "date_order": "dmy"}
    assert column(read(content, "a.xlsx", sheet="repairs", **repairs), "failure_date") == ["2024-04-03"]
    assert len(read_all(content, "a.xlsx", [repairs])) == 2
    assert len(read_all(content, "a.xlsx", [{"sheet": "Units"}, {"sheet": "Repairs", **repairs}])) == 2
    assert 'Did you mean "Repairs"' in refusal(content, "a.xlsx", sheet="Repair")
    assert refusal(content, "a.xlsx", columns=repairs["columns"]).startswith('Sheet "Repairs"')


def test_an_old_workbook():
    book, stream = xlwt.Workbook(), io.BytesIO()
    cells = book.add_sheet("Claims")
    for position, header in enumerate(HEADER):
        cells.write(1, position, header)
    cells.write(2, 0, 870)
    cells.write(2, 1, DAY, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    cells.write(2, 2, 1.234)
    book.save(stream)
    assert read(stream.getvalue(), "a.xls").rows.rows() == [(3, None, "870", DAY, Decimal("1.234"))]

    dimensions = stream.getvalue().index(b"\x00\x02\x0e\x00") + 4
    damaged = bytearray(stream.getvalue())
    damaged[dimensions + 4 : dimensions + 8] = b"\xff\xff\xff\x7f"  # two billion rows
    assert "damaged" in refusal(bytes(damaged), "a.xls")


def test_the_bytes_tell_the_format():
    assert column(read("unit_id\tproduct\nA\tvan\n", "export.XLS"), "product") == ["van"]
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("claims.doc", "unit_id")
    assert "zip archive" in refusal(stream.getvalue(), "claims.xlsx")


def test_parquet_of_any_types():
    stream = io.BytesIO()
    late = datetime(2024, 3, 6, 3, tzinfo=UTC)
    pl.DataFrame(
        {
            "VIN": [870.0, 871.0],
            "failure_date": pl.Series([late, late]).dt.convert_time_zone("America/Chicago"),
            "updated_at": pl.Series([late, None]).dt.convert_time_zone("America/Chicago"),
            "failure_mode": pl.Series(["pump", None], dtype=pl.Categorical),
            "cost": [1.234, float("nan")],
            "usage": [Decimal("12.000"), None],
            "parts": [[1, 2], None],
            "scan": [b"\xff", None],
        }
    ).write_parquet(stream)
    table = read(stream.getvalue(), "claims.parquet")
    assert table.rows.rows() == [
        (2, None, "870", DAY, "pump", Decimal("1.234"), 12, datetime(2024, 3, 6, 3), "[1, 2]", "ff"),
        (3, None, "871", DAY, None, None, None, None, None, None),
    ]


def test_json_lines_with_a_damaged_line():
    lines = [
        '{"unit": {"id": 870}, "failure_date": "2024-03-05", "cost": 1.234}',
        "",
        '{"unit": {"id": "B"}, "failure_d',
        '{"unit": {"id": "C"}, "failure_date": "2024-03-05", "cost": "2,50", "tags": [1, true], "paid": false}',
    ]
    table = read("\n".join(lines), "claims.jsonl")
    assert column(table, "source_row") == [1, 3, 4]
    assert unreadable_rows(table) == [3]
    assert column(table, "unit_id") == ["870", None, "C"]
    assert column(table, "cost") == [1.234, None, 2.5]
    assert column(table, "x_paid") == [None, None, "false"]
    assert table.cells.row(1)[0] == lines[2]


def test_half_an_emoji_in_json_spoils_no_more_than_itself():
    note = "🔧 \\ud83d \ud83d"
    table = read(json.dumps({"unit_id": "A", "product": "van", "note": note}), "a.jsonl")
    assert column(table, "x_note") == [note[:-1] + "\ufffd"]


def test_a_json_array():
    records = [{"unit_id": "A", "failure_date": 1709596800000, "cost": 0.1}]
    assert read(json.dumps(records, indent=2), "a.json").rows.rows() == [(1, None, "A", DAY, Decimal("0.1"))]
