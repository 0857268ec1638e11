from datetime import date

import pytest

from tests.readers.support import column, read, refusal, unreadable_rows, workbook

JAN, FEB, MAR, APR = (date(2024, month, 1) for month in range(1, 5))
CHART_ROWS = "Jan 2024,100,3,0,5\nFeb 2024,200,,6,2\nMar 2024,100,,,0\n"
CHART = [
    (None, JAN, 100, FEB, APR, [FEB, APR], [3, 5]),
    (None, FEB, 200, MAR, APR, [MAR, APR], [6, 2]),
    (None, MAR, 100, APR, APR, [], []),
]


@pytest.mark.parametrize(
    "header",
    [
        "Ship Month,Quantity,Feb 2024,Mar 2024,Apr 2024",
        "Month,Units shipped,Feb-24,Mar-24,Apr-24",
        "Sale month,Sold,Returns 2024-02,Returns 2024-03,Returns 2024-04",
        "in_service_date,quantity,01/02/2024,01/03/2024,01/04/2024",
        "in_service_date,quantity,2/29/24,3/31/24,4/30/24",
        "Ship Month,Quantity,Returns,,\n,,202402,202403,202404",
    ],
)
def test_a_nevada_chart(header):
    table = read(f"{header}\n{CHART_ROWS}Total,400,3,6,7\n")
    assert table.kind == "nevada"
    assert table.rows.drop("source_row").rows() == CHART
    assert not table.warnings


def test_a_nevada_chart_in_a_workbook_with_its_months_reversed():
    rows = [["Ship Month", "Qty", APR, MAR, FEB, "Total"], [JAN, 100, 5, 0, 3, 8], [FEB, 200, 2, 6], [MAR, 100, 0]]
    assert read(workbook({"Chart": rows}), "a.xlsx").rows.drop("source_row", "x_total").rows() == CHART


def test_shipped_is_the_month_where_another_column_is_the_quantity():
    assert read(f"shipped,quantity,2024-02,2024-03,2024-04\n{CHART_ROWS}").rows.drop("source_row").rows() == CHART


def test_blanks_and_early_returns_in_a_chart():
    table = read(
        "Ship Month,Qty,2024-02,2024-03,2024-04\n2024-01,9,1,,\n2024-03,9,1,0,0\n2024-03,9,0,,2\n2024-04,9,0,0,\n"
    )
    assert column(table, "end_date") == ["2024-02-01", "2024-04-01", "2024-04-01", None]
    assert unreadable_rows(table) == [3]
    assert "1 of its rows, from row 2" in table.warnings[0]


@pytest.mark.parametrize(
    ("months", "cause"), [("2024-02,2024-04", "between 2024-02 and 2024-04"), ("2024-02-05,2024-02-13", "each month")]
)
def test_a_chart_needs_one_column_for_each_month(months, cause):
    assert cause in refusal(f"Ship Month,Qty,{months}\n2024-01,9,1,1\n")


@pytest.mark.parametrize(
    ("header", "claim", "end"),
    [
        ("event", "Claim", "END"),
        ("Event Type", "Replacement", "End of service"),
        ("State F or S", "F", "S"),
        ("Censor", "F", "C"),
        ("Censoring Indicator", "Failed", "Right-Censored"),
        ("status", "1", "0"),
        ("event", "TRUE", "FALSE"),
        ("failed", "T", "F"),
        ("event", "1.0", "-1.0"),
        ("censored", "0", "1"),
        ("censored", "no", "yes"),
    ],
)
def test_spellings_of_events(header, claim, end):
    table = read(f"Time,{header}\n5,{claim}\n7,{end}\n")
    assert column(table, "event") == ["claim", "end"]
    assert not table.warnings


def test_s_beside_e_is_a_start():
    assert column(read("System,Time,Event\n1,0,S\n1,5,F\n1,9,E\n"), "event") == ["start", "claim", "end"]


@pytest.mark.parametrize(("claim", "end"), ["01", "10", "21", "12"])
def test_the_code_that_closes_each_history_is_the_end(claim, end):
    table = read(f"id,time,Censor\na,3,{claim}\na,5,{claim}\na,9,{end}\nb,7,{end}\n")
    assert column(table, "event") == ["claim", "claim", "end", "end"]
    assert not table.warnings


def test_codes_that_nothing_settles_follow_their_tool_with_a_warning():
    for header, claim, end in [("Censor", 0, 1), ("cens", 1, 0), ("status", 2, 1)]:
        table = read(f"time,{header}\n5,{claim}\n7,{end}\n")
        assert column(table, "event") == ["claim", "end"]
        assert f"{end} is read as an end" in table.warnings[0]


def test_an_unknown_event_is_set_aside():
    assert unreadable_rows(read("age,event\n1,claim\n2,7\n3,end\n")) == [3]
    assert unreadable_rows(read("age,event\n1,1\n2,inspection\n3,0\n")) == [3]
    assert unreadable_rows(read("age,event\n1,claim\n2,inspection\n3,end\n", events={"claim": "claim"})) == [3]


def test_a_cost_of_zero_ends_a_history_where_there_is_no_event_column():
    history = "System ID,Age,Cost\n1,5,{0}\n1,9,0\n2,7,0\n"
    assert column(read(history.format(1)), "event") == ["claim", "end", "end"]
    assert "cost" not in read(history.format(1)).rows.columns
    assert column(read(history.format(80)), "cost") == [80, 0, 0]
    assert "no column of events" in refusal(history.format(0))


def test_intervals_are_read_unless_they_overlap():
    intervals = "id,tstart,tstop,status\na,{},5,1\na,5,9,0\nb,0,7,0\n"
    assert column(read(intervals.format(0)), "age") == [5, 9, 7]
    assert column(read(intervals.format(2)), "entry_age") == [2, 5, 0]
    assert "row 3" in refusal(intervals.format(0).replace("a,5", "a,0"))


def test_ages_with_three_decimals_between_commas():
    assert column(read("age,event\n1.382,claim\n2.990,end\n"), "age") == [1.382, 2.99]
    assert "decimal" in refusal("age;event\n1.382;claim\n2.990;end\n")
