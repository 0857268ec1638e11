import csv
from datetime import datetime

import duckdb
import openpyxl
import polars as pl
import pytest

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.results.export import export_results

TEXTS = ["=1+1", "+1", "-1", "@SUM(A1)", "{=1+1}", "https://example.com", "007", "<r>x</r>"]


def database_with(tmp_path, sql):
    path = tmp_path / "warranty.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute(sql)
    return path


@pytest.fixture
def database(tmp_path):
    return database_with(
        tmp_path,
        f"""
        CREATE TABLE claims AS SELECT unnest({TEXTS}) AS mode, -2.5::DECIMAL(18, 6) AS cost, DATE '2024-03-05' AS day;
        COMMENT ON TABLE claims IS 'One row for each claim.';
        CREATE VIEW odd AS
            SELECT 'inf'::DOUBLE AS "no limit", true AS flag, NULL::INT AS nothing, [1, 2] AS list,
                TIMESTAMPTZ '2024-03-05 12:00:00+02' AS started_at;
        CREATE TABLE empty (product VARCHAR);
        CREATE SCHEMA private;
        CREATE TABLE private.parts (n INT);
        """,
    )


def sheets_of(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_a_workbook_keeps_text_as_text(database, tmp_path):
    (path,) = export_results(database, tmp_path / "new" / "results.XLSX")
    sheets = sheets_of(path)
    assert list(sheets) == ["contents", "claims", "empty", "odd"]
    assert sheets["contents"][1] == ("claims", "claims", 8, None, "One row for each claim.")
    assert sheets["claims"][1:] == [(text, -2.5, datetime(2024, 3, 5)) for text in TEXTS]
    assert {cell.data_type for cell in openpyxl.load_workbook(path)["claims"]["A"]} == {"s"}
    assert sheets["empty"] == [("product",)]
    assert sheets["odd"][1] == ("inf", True, None, "[1, 2]", datetime(2024, 3, 5, 10))
    assert list(path.parent.iterdir()) == [path]


def test_csv_guards_text_and_leaves_numbers(database, tmp_path):
    paths = export_results(database, tmp_path / "out")
    assert [path.name for path in paths] == ["claims.csv", "empty.csv", "odd.csv"]
    rows = list(csv.DictReader(paths[0].read_text().splitlines()))
    assert [row["mode"] for row in rows] == ["'" + text for text in TEXTS[:4]] + TEXTS[4:]
    assert {float(row["cost"]) for row in rows} == {-2.5}
    assert paths[1].read_text() == "product\n"


def test_parquet_is_exact(database, tmp_path):
    assert pl.read_parquet(export_results(database, tmp_path / "it's here", "parquet")[0])["mode"].to_list() == TEXTS


def test_excels_limits_lose_nothing_unsaid(tmp_path, monkeypatch):
    monkeypatch.setattr("claimcurve.results.workbook.SHEET_ROWS", 2)
    name = "a_table_with_a_name_too_long_for_a_sheet"
    database = database_with(
        tmp_path, f"CREATE TABLE {name} AS SELECT range AS n, repeat('x', n * 12000) FROM range(4)"
    )
    sheets = sheets_of(export_results(database, tmp_path / "results.xlsx")[0])
    contents, first, second = sheets.values()
    assert [row[0] for row in first[1:] + second[1:]] == [0, 1, 2, 3]
    assert [row[:3] for row in contents[1:]] == [(name[:31], name, 2), (f"{name[:27]} (2)", name, 2)]
    assert contents[2][3] == "Rows 3 to 4 of the table. Cells cut to Excel's 32,767 characters: 1."
    assert second[2][1].endswith("[cut]")


@pytest.mark.parametrize(("target", "earlier"), [("out/results.xlsx", "out/results.xlsx"), ("out", "out/a.csv")])
def test_a_failure_leaves_the_earlier_export(tmp_path, target, earlier):
    database = database_with(tmp_path, "CREATE TABLE a AS SELECT 1; CREATE VIEW b AS SELECT error('broken')::INT")
    (tmp_path / "out").mkdir()
    (tmp_path / earlier).write_text("earlier")
    with pytest.raises(ClaimcurveError, match="broken"):
        export_results(database, tmp_path / target)
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_wrong_calls(database, tmp_path):
    with pytest.raises(UsageError, match="claimcurve run"):
        export_results(tmp_path / "none.duckdb", tmp_path / "out")
    for target in (database, tmp_path / "results.csv"):
        with pytest.raises(UsageError, match="neither a folder"):
            export_results(database, target)
    with pytest.raises(ClaimcurveError, match="cannot be written"):
        export_results(database, database / "below a file")
