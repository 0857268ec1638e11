"""The types of data frames."""

from datetime import datetime, timedelta, timezone

import duckdb
import pandas as pd
import polars as pl
import pytest

from claimcurve.readers.frames import write_frame
from tests.readers.support import column, read, unreadable_rows


@pytest.fixture
def through(tmp_path):
    def written_and_read(frame):
        write_frame(frame, tmp_path / "frame")
        return read((tmp_path / "frame").read_bytes(), "frame.parquet")

    return written_and_read


def units(**columns):
    return pd.DataFrame({"unit_id": ["A", "B"], "in_service_date": "2024-01-01"} | columns)


@pytest.mark.parametrize(("text", "cost"), [("12,50", 12.5), ("1.250,5", 1250.5), ("tbd", None)])
def test_a_text_among_numbers_changes_none_of_them(through, text, cost):
    table = through(pd.DataFrame({"unit_id": [7, "B", 9.0], "failure_date": "2024-02-01", "cost": [125.375, text, 3]}))
    assert (column(table, "cost"), column(table, "unit_id")) == ([125.375, cost, 3], ["7", "B", "9"])
    assert unreadable_rows(table) == ([] if cost else [3])


def test_a_zoned_date_keeps_its_day(through):
    days = pd.Series(pd.to_datetime(["2024-03-01 00:30", None])).dt.tz_localize("Asia/Tokyo")
    assert column(through(units(in_service_date=days.astype("category"))), "in_service_date") == ["2024-03-01", None]
    loose = pd.Series([datetime(2024, 3, 1, 1, tzinfo=timezone(timedelta(hours=h))) for h in (-8, 9)], dtype=object)
    assert column(through(units(in_service_date=loose)), "in_service_date") == ["2024-03-01"] * 2


def test_categories_of_periods_and_of_bands(through):
    months = pd.Series(pd.period_range("2024-01", periods=2, freq="M")).astype("category")
    table = through(units(in_service_date=months, band=pd.cut([1, 9], [0, 5])))
    assert (column(table, "in_service_date"), column(table, "x_band")) == (
        ["2024-01-01", "2024-02-01"],
        ["(0, 5]", None],
    )


def test_a_span_of_time_is_an_age_limit(through):
    spans = [timedelta(1096), timedelta(547, hours=21)]
    ours = "select * from (values ('A', interval 3 years), ('B', interval 18 months)) units(unit_id, age_limit)"
    for frame in (units(age_limit=spans), pl.DataFrame({"unit_id": ["A", "B"], "age_limit": spans}), duckdb.sql(ours)):
        assert column(through(frame), "age_limit") == [1096, 548]


def test_a_span_of_time_takes_its_headers_unit_and_stray_bytes_are_text(through):
    table = through(pd.DataFrame({"hours": [timedelta(minutes=100), timedelta(2)], "event": "F", "odd": [1, b"\xff"]}))
    assert (column(table, "age"), table.reading["unit of age"]) == ([1.6667, 48], "hours")
