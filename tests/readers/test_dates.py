import pytest

from tests.readers.support import claims_with, column, read, refusal, unreadable_rows


def dated(*cells, header="failure_date"):
    return f"unit_id\t{header}\tcost\n" + "".join(f"A\t{cell}\t1\n" for cell in cells)


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-03-05", "2024-03-25"),
        ("2024/3/5", "2024.03.25"),
        ("05/03/2024", "25/03/2024"),
        ("3/5/2024 9:13 AM", "3/25/2024 4:40:07 p.m."),
        ("5.3.2024", "25. 3. 2024"),
        ("05-03-24", "25-03-24"),
        ("3/5/24", "3/25/24"),
        ("05-Mar-24", "25-MAR-24 10.15.00.000000 PM"),
        ("05MAR2024", "25MAR2024:10:00:00"),
        ("March 5th, 2024", "Monday, March 25, 2024"),
        ("Tue Mar 5 10:00:00 UTC 2024", "Mon, 25 Mar 2024 23:59:00 -0800"),
        ("5. März 2024", "25 mars 2024"),
        ("5 de marzo de 2024", "2024-Mar-25"),
        ("2024年3月5日", "２０２４／０３／２５"),
        ("20240305", "20240325101500"),
        ("05032024", "25032024"),
        ("45356", "45376.75"),
        ("1709596800000", "1711324800"),
        ("2024-03-05T23:30:00-08:00", "2024-03-25T00:10:00+09:00"),
        ("2024-03-05", " 2024-03-25 00:00:00.000 "),
        ("2024-03-05+01:00", "2024-03-25-10.00.00.000000"),
    ],
)
def test_spellings_of_the_same_two_days(cells):
    assert column(read(dated(*cells)), "failure_date") == ["2024-03-05", "2024-03-25"]


@pytest.mark.parametrize("cell", ["2024-03", "03/2024", "Mar 2024", "Mar-24", "202403", "2024M03", "März 2024"])
def test_a_month_alone_is_its_first_day(cell):
    table = read(dated(cell))
    assert column(table, "failure_date") == ["2024-03-01"]
    assert "months alone" in table.warnings[0]


def test_observation_runs_to_the_end_of_a_month():
    assert column(read("unit_id,in_service_date,end_date\nA,2024-01,2024-02\n"), "end_date") == ["2024-02-29"]


@pytest.mark.parametrize(
    "cell", ["N/A", "NULL", "#N/A", "0000-00-00", "1900-01-01", "9999-12-31", "31.12.9999", "00000000", "1/0/1900", "-"]
)
def test_placeholders_are_empty(cell):
    table = read(f"unit_id,in_service_date\nA,2024-01-15\nB,{cell}\n")
    assert column(table, "in_service_date") == ["2024-01-15", None]
    assert unreadable_rows(table) == []


@pytest.mark.parametrize(
    "cell", ["2024-02-31", "13/13/2024", "soon", "5-Apr", "2024", "0224-03-05", "2204-03-05", "19787", "2024.1", "12"]
)
def test_what_is_no_date_is_set_aside_and_keeps_its_cost(cell):
    table = read(dated("2024-01-15", cell, "2024-01-16"))
    assert unreadable_rows(table) == [3]
    assert f'"failure_date": "{cell}"' in column(table, "unreadable")[1]
    assert column(table, "cost") == [1, 1, 1]


@pytest.mark.parametrize(
    "cells",
    [
        ("03/04/2024", "05/06/2024"),
        ("03.04.2024", "2024-06-25"),
        ("25/03/2024", "03/25/2024"),
        ("24-03-05", "24-03-25"),  # in the years 2005 and 2025, or both in 2024
        ("050324", "060424"),
    ],
)
def test_two_readings_are_refused(cells):
    assert "date_order" in refusal(dated(*cells))


@pytest.mark.parametrize(("order", "day"), [("dmy", "2005-04-03"), ("mdy", "2005-03-04"), ("ymd", "2003-04-05")])
def test_the_setting_settles_the_order(order, day):
    assert column(read(dated("03/04/05"), date_order=order), "failure_date") == [day]


def test_one_late_cell_settles_the_whole_column():
    assert column(read(dated(*["03/04/2024"] * 3000, "03/14/2024")), "failure_date")[0] == "2024-03-04"


def test_an_impossible_day_does_not_make_the_year_come_first():
    table = read(dated("13/01/24", "28/06/24", "29/02/23", "02/02/23"))
    assert column(table, "failure_date") == ["2024-01-13", "2024-06-28", None, "2023-02-02"]
    assert column(read(dated("99/01/14", "98/06/24")), "failure_date") == ["1999-01-14", "1998-06-24"]


def test_equal_days_and_months_need_no_order():
    assert column(read(dated("01/01/2024", "02/02/2024")), "failure_date") == ["2024-01-01", "2024-02-02"]


@pytest.mark.parametrize("other", ["report_date", "Paid on"])
def test_another_column_settles_the_order(other):
    table = read(f"unit_id,failure_date,{other}\nA,03/04/2024,23/04/2024\n")
    assert column(table, "failure_date") == ["2024-04-03"]


def test_the_header_settles_the_order():
    assert column(read(dated("03/04/2024", header="Failure date (mm/dd/yyyy)")), "failure_date") == ["2024-03-04"]


def test_a_stray_in_the_other_order_is_set_aside_with_a_warning():
    table = read(dated(*["25/03/2024"] * 99, "03/26/2024"))
    assert unreadable_rows(table) == [101]
    assert "03/26/2024" in table.warnings[0]


def test_a_stated_format_leaves_other_columns_alone():
    table = read("unit_id,failure_date,report_date\nA,24065,2024-03-09\n", date_format="%y%j")
    assert column(table, "failure_date") + column(table, "report_date") == ["2024-03-05", "2024-03-09"]


def test_dates_that_a_spreadsheet_half_converted_get_a_warning():
    assert "swapped" in read(dated("2024-05-03", "2024-11-04", "25/03/2024")).warnings[0]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25 16:30:00",
        "2024-03-25T16:30:00Z",
        "2024-03-25T16:30",
        "2024-03-26T01:30:00.000+09:00",
        "3/25/2024 4:30 PM",
        "25.03.2024 17:30 CET",
        "25 Mar 2024 08:30:00 -0800",
        "45376.6875",
        "20240325163000",
    ],
)
def test_updates_keep_their_time_in_utc(cell):
    assert column(read(claims_with("updated_at", [cell])), "updated_at") == ["2024-03-25 16:30:00"]
