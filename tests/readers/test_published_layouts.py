"""Layouts as people publish them, and the advice that is given about them."""

import gzip
import io
import re
import tomllib
import zipfile
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.cli.file_check import check_file, files_block
from claimcurve.errors import RefusedFileError
from claimcurve.settings import FileRule
from tests.readers.support import column, read, read_all, refusal, unreadable_rows, workbook

REGISTER = "Serial,Sale Date,Return Date,Plant\nA,2024-01-10,,x\nB,2024-01-10,2024-02-20,y\nB,2024-01-10,2024-03-20,y\n"
LISTS = {
    "Kilocycles;Failure Mode\n1,5;Leak\n2,5;Right Censored\n": [(1.5, "claim"), (2.5, "end")],
    "Distance,Censoring Indicator\n10,Failed\n20,Runout\n": [(10, "claim"), (20, "end")],
    "Start,End,Frequency\n*,10,2\n10,20,3\n20,*,9\n": [(10, "claim"), (20, "claim"), (20, "end")],
    "left,right\n0,10\n10,Inf\n": [(10, "claim"), (10, "end")],
    "Number in State,Last Inspected,State F or S,State End Time\n2,0,F,6\n8,6,S,6\n": [(6, "claim"), (6, "end")],
    "  Hours to Failure   Status\n  10   Failed\n 200   Still running\n": [(10, "claim"), (200, "end")],
    "  time status\n1   10      1\n2  200      0\n3  300      0\n": [(10, "claim"), (200, "end"), (300, "end")],
}


def ages(table):
    return list(zip(column(table, "age"), column(table, "event"), strict=True))


@pytest.mark.parametrize("text", LISTS)
def test_an_event_list(text):
    assert ages(read(text)) == LISTS[text]


def test_a_start_is_an_entry_or_an_inspection_as_the_rows_show():
    assert column(read("start,stop,event\n2,5,1\n0,7,0\n"), "entry_age") == [2, 0]
    assert column(read("start,stop,event\n2,5,Interval\n7,7,Right\n"), "sound_age") == [2, 7]
    assert "not all inspected at the same ages" in read("Hours,Status\n4,Left\n4,Right\n9,Left\n").warnings[0]


def test_groups_are_not_taken_for_units():
    assert "unit_id" not in read("Oven,Hours,Status,Count\nA,5,F,1\nA,9,S,40\nB,6,F,1\nB,9,S,40\n").rows.columns
    assert "unit_id" not in read("ID,Hours,Status,Count\n1,5,F,2\n2,9,S,40\n").rows.columns


def test_a_gap_in_aligned_columns_shifts_nothing():
    assert unreadable_rows(
        read("Hours  Count  Event  Cost\n10     2      F      5\n20     F      7\n30     9      S      0\n")
    ) == [3]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Month,Shipments,Dec,Jan\nNov,100,3,5\nDec,200,,1\n", "months"),
        ("Ship Quarter,Units,Q4 2023,Q1 2024\nQ3 2023,100,3,5\nQ4 2023,200,,1\n", "quarters"),
        ("Ship Week,Units,2024-01-08,2024-01-15\n2024-01-01,100,3,5\n2024-01-08,200,,1\n", "weeks"),
        ("Year Shipped,Quantity Shipped,Returned 2011,Returned 2012\n2010,100,3,5\n2011,200,,1\n", "years"),
        ("Period,Units,2,3\n1,100,3,5\n2,200,,1\n", "periods"),
        ("Year,Units,Year 1,Year 2\n2020,100,3,5\n2021,200,1,\nTotal,300,4,5\n", "years"),
    ],
)
def test_a_triangle(text, unit):
    table = read(text)
    assert table.reading["unit of age"] == unit
    assert table.rows.select("age", "event", "quantity", "last_age").rows() == [
        *((1, "claim", 3, 2), (2, "claim", 5, 2), (2, "end", 92, 2)),
        *((1, "claim", 1, 1), (1, "end", 199, 1)),
    ]


def test_a_triangle_with_a_gap_or_a_falling_total():
    assert "not one run of periods" in refusal("Ship Month,Units,MIS 1,MIS 3\nJan 2024,9,1,1\n")
    chart = "Ship Month,Units,MIS 1,MIS 2\nJan 2024,9,2,1\nJan 2024,9,1,3\nFeb 2024,9,1,\n"
    assert unreadable_rows(read(chart, cumulative=True)) == [2]


@pytest.mark.parametrize(
    "text",
    [
        "Truck,Days,Event\nT1,10,repair\nT1,50,end\nT2,50,end\n",
        "Truck,Days,Event\nT1,10,repair\nT1,50,end\nT2,50,end\nT3,5,repair\n",
        "Days,Event,Wgt\n10,F,1\n50,S,40\n",
        "Days,Event,Number\n10,F,2\n50,S,40\n",
        "Days,Event\n1,F\n2,F\n3,F\n4,End\n",
        "Ship Month,Units,MIS 1,MIS 2,MIS 3\nJan 2024,90,1,2,3\nFeb 2024,90,1,4,\n",
        "Serial,Sale Date,Return Date\nA,2024-01-10,\n" + "B,2024-01-10,2024-02-20\n" * 9,
        "unit_id,failure_date,Amount\nA,2024-02-01,5\n",
        "unit_id,failure_date,Description\nA,2024-02-01,leak\n",
        "unit_id,failure_date,Total Cost,Claim Amount\nA,2024-02-01,5,6\n",
        "unit_id,failure_date,cost\nA,2024-02-01,1.234\n",
        "Hours\n10\n20\n",
    ],
)
def test_advice_that_is_followed_ends_its_message(text):
    def said(**rule):
        try:
            return [warning for table in read_all(text, rules=[rule]) for warning in table.warnings]
        except RefusedFileError as error:
            return [str(error)]

    [message] = said()
    advice = re.findall(r'columns = \{[^}…]*\}|(?:cumulative|kind|decimal) = (?:true|false|"[^"]+")', message)
    assert advice, message
    assert [said(**tomllib.loads(each)) for each in advice] == [[]] * len(advice)


@pytest.mark.parametrize(
    "text", [*LISTS, REGISTER, 'Truck,Days,Event,"a ""b"""\nT1,10,repair,1\nT1,50,end,1\nT2,50,end,1\n']
)
def test_the_block_that_check_prints_reads_the_file_the_same(text, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    before = check_file(tmp_path / "a.csv", "a.csv", [])
    rules = [FileRule(**each) for each in tomllib.loads(files_block(before))["files"]]
    after = check_file(tmp_path / "a.csv", "a.csv", rules)
    old, new = ([each.understood.drop("^x_.*$").rows() for each in read.tables] for read in (before, after))
    assert new == old


def test_a_register_gives_its_further_columns_to_both_tables():
    units, claims = read_all(REGISTER)
    assert (column(units, "x_plant"), column(claims, "source_row")) == (["x", "y"], [3, 4])


def test_an_archive():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in ("../a.csv", "copy.csv", "__MACOSX/a.csv", "notes.pdf"):
            archive.writestr(name, "unit_id,in_service_date\nA,2024-01-01\n")
        archive.writestr("b.xlsx", workbook({"c": [["unit_id", "failure_date"], ["A", "2024-02-01"]]}))
    tables = read_all(stream.getvalue(), "all.zip")
    assert [(table.kind, table.sheet) for table in tables] == [("units", "../a.csv"), ("claims", "b.xlsx/c")]
    assert len(tables[0].warnings) == 2


def written(fill, **options):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, **options}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["unit_id", "failure_date", "cost"])
        fill(sheet)
    return stream.getvalue()


def test_merged_cells_hold_for_each_row_but_an_amount_counts_once():
    def fill(sheet):
        sheet.merge_range(1, 0, 2, 0, "A")
        sheet.write_column(1, 1, ["2024-02-01", "2024-03-01"])
        sheet.merge_range(1, 2, 2, 2, 50)

    table = read(written(fill), "a.xlsx")
    assert (column(table, "unit_id"), column(table, "cost")) == (["A", "A"], [50, None])
    assert "merged" in table.warnings[0]
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for place, cells in enumerate([("unit_id", "failure_date"), (None, "2024-02-01"), (None, "2024-03-01")]):
        sheet.write(place, 1, cells[1])
    sheet.write(0, 0, "unit_id")
    sheet.write_merge(1, 2, 0, 0, "A")
    book.save(stream)
    assert column(read(stream.getvalue(), "a.xls"), "unit_id") == ["A", "A"]


def test_a_formula_that_was_never_calculated_is_not_zero():
    table = read(written(lambda sheet: sheet.write_row(1, 0, ["A", "2024-02-01", "=20+30"])), "a.xlsx")
    assert column(table, "cost") == [None]
    assert "formulas" in table.warnings[0]


def test_a_bare_count_of_days_in_a_1904_workbook():
    content = written(lambda sheet: sheet.write_row(1, 0, ["A", 45376 - 1462, 45376]), date_1904=True)
    assert read(content, "a.xlsx").rows.select("failure_date", "cost").row(0) == (datetime(2024, 3, 25).date(), 45376)


def test_an_id_that_has_lost_digits_is_unreadable():
    ids = [8944500102198304826, "8944500102198304826", "8944500102198304827"]
    table = read(workbook({"a": [["unit_id", "failure_date"], *([each, "2024-02-01"] for each in ids)]}), "a.xlsx")
    assert column(table, "unit_id") == [None, *ids[1:]]


def parquet(columns, **options):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), stream, **options)
    return read(stream.getvalue(), "a.parquet")


def test_the_types_of_parquet():
    late = datetime(2024, 3, 24, 20, tzinfo=UTC)
    table = parquet({"unit": [{"id": Decimal("870.00")}], "sale date": pa.array([late], pa.timestamp("us", "+05:30"))})
    assert (column(table, "unit_id"), column(table, "in_service_date")) == (["870"], ["2024-03-25"])
    days = {"in_service_date": [datetime(2024, 1, 1)], "end_date": [datetime(9999, 12, 31)]}
    assert column(parquet({"unit_id": ["A"], **days}, use_deprecated_int96_timestamps=True), "end_date") == [None]


def test_json_lines_with_a_comment_and_a_fence():
    table = read('```json\n// export\n{"unit_id": "A", "failure_date": "2024-02-01"}\n```\n', "a.jsonl")
    assert column(table, "source_row") == [3]


def test_unix_milliseconds_near_1970():
    days = [86_400_000, 0, 631_152_000_000, -86_400_000 * 365, 1_711_324_800_000]
    table = read("unit_id,in_service_date\n" + "".join(f"U{n},{day}\n" for n, day in enumerate(days)))
    assert column(table, "in_service_date") == ["1970-01-02", None, "1990-01-01", "1969-01-01", "2024-03-25"]


def test_empty_rows_and_repeated_texts_take_no_memory():
    head, row = b"unit_id,failure_date\n", b"A,2024-02-01\n"
    assert len(read(head + row + b",\n" * 3_000_000).rows) == 1
    assert "empty cells" in refusal(gzip.compress(head + b"\n" * 9_000_000 + row, 1), "a.csv.gz")
    text = "x" * 30_000
    assert "repeat long texts" in refusal(written(lambda sheet: sheet.write_column(1, 3, [text] * 8000)), "a.xlsx")


@settings(max_examples=400, deadline=None, derandomize=True)
@given(
    st.sampled_from(
        [
            *(text.partition("\n")[0].split(",") for text in LISTS if "," in text.partition("\n")[0]),
            ["Truck", "entry", "Hours", "Event", "Count"],
            ["Ship Month", "Units", "MIS 1", "MIS 2"],
            ["Period", "Units", "1", "2"],
            ["Year", "Units", "2021", "2022"],
            ["Serial", "Sale Date", "Return Date", "Cost"],
        ]
    ),
    st.lists(
        st.sampled_from(["", "0", "1", "2", "-3", "1e308", "F", "End", "Left", "x", "Jan 2024", "2021", "2024-02-01"]),
        max_size=20,
    ),
    st.sampled_from([",", "   "]),
    st.sampled_from([None, True]),
)
def test_any_cells_give_a_table_or_a_foreseen_refusal(header, cells, separator, cumulative):
    rows = [header, *(cells[at : at + len(header)] for at in range(0, len(cells), len(header)))]
    try:
        tables = read_all("".join(separator.join(row) + "\n" for row in rows), rules=[{"cumulative": cumulative}])
    except RefusedFileError as error:
        assert error.__cause__ is None, rows
    else:
        assert all(len(table.rows) == len(table.cells) for table in tables)


def returns_by_age(table):
    return table.rows.filter(event="claim").select("sound_age", "age", "quantity").rows()


def test_the_ages_of_a_triangles_columns():
    by_year = read("Year sold,Units,12,24\n2021,800,16,8\n2022,800,9,\n")
    assert (by_year.reading["unit of age"], returns_by_age(by_year)) == (
        "months",
        [(0, 12, 16), (12, 24, 8), (0, 12, 9)],
    )
    assert returns_by_age(read("Year sold,Units,0,1\n2021,500,5,10\n2022,500,4,\n")) == [
        (0, 1, 5),
        (1, 2, 10),
        (0, 1, 4),
    ]
    assert returns_by_age(read("Year sold,Units,0,12\n2021,500,0,10\n", cumulative=True)) == [(0, 12, 10)]
    calendar = read("Year sold,Units,2021,2022\n2021,500,2,4\n2022,500,,3\n")
    assert returns_by_age(calendar) == [(0, 0.5, 2), (0.5, 1.5, 4), (0, 0.5, 3)]


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("Year sold,Units,2021,2022,2023\n2020,400,4,,\n2021,400,,4,2\n2022,400,,,4\n", "33%"),  # 2 of 6 years
        ("Year sold,Units,12,24\n2021,500,2,\n2022,500,2,\n", "33%"),
        ("Period,Units,1,2\n2,500,2,\n1,500,2,1\n", None),
        ("Ship Month,Units,3 MIS,6 MIS\nApr 2021,800,16,\nJan 2021,800,16,8\n", None),
    ],
)
def test_blanks_in_periods_that_have_passed_get_a_warning_with_their_size(text, share):
    assert [re.search(r"\d+%", warning)[0] for warning in read(text, ages="cumulative").warnings] == [share] * bool(
        share
    )


def test_running_totals_may_skip_ages_and_be_reversed_a_little():
    table = read("Ship Month,Units,1 MIS,3 MIS,12 MIS\nJan 2024,90,1,3,7\n", cumulative=True)
    assert returns_by_age(table) == [(0, 1, 1), (1, 3, 2), (3, 12, 4)]
    rows = "2020,900,10,25,45,44\n2021,900,10,25,45,\n2022,900,10,25,,\n"
    assert "running totals" in read(f"Accident Year,Units,1,2,3,4\n{rows}").warnings[0]
    assert "6 months younger" in read("Year,Units,12,24\n2021,800,16,8\n").warnings[0]


def test_runs_of_tabs_line_columns_up_and_are_no_empty_cells():
    assert ages(read("Km\tCause\t\tEvent\n100\tLeak\t\tFailure\n200\tCensored\tCensored\n")) == [
        (100, "claim"),
        (200, "end"),
    ]
    assert column(read("Km\tCause\tEvent\n100\tLeak\tFailure\n200\t\tCensored\n"), "failure_mode") == ["Leak", None]


def test_a_last_row_that_happens_to_equal_the_rows_above_is_no_total():
    assert column(read("left,right,count\n0,10,50\n10,,50\n"), "quantity") == [50, 50]
    assert column(read("Year,Units,1,2\n2021,800,16,8\n2022,800,9,\n"), "quantity") == [16, 8, 776, 9, 791]
