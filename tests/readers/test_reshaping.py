"""`sql` under [[files]]."""

from unittest.mock import Mock

import pytest

from claimcurve.readers.formats import reshaping
from tests.readers.support import column, read, read_all, refusal, workbook

pytestmark = pytest.mark.slow  # each query starts a process


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("Export;\n\nWho;First;Second\nA;2024-02-01;2024-05-01\n", "SELECT who AS unit_id, value AS failure_date "
         "FROM (UNPIVOT file ON first, second)"),
        ("A 2024-02-01 x\nA 2024-05-01 y\n", 'SELECT "column 1" AS unit_id, "column 2" AS failure_date FROM file'),
        ('{"id": "A", "days": "2024-02-01 2024-05-01"}', "SELECT id AS vin, unnest(split(days, ' ')) AS repair_date "
         "FROM file"),
    ],
)  # fmt: skip
def test_any_layout_can_be_given_a_known_shape(text, query):
    table = read(text, "odd.log", sql=query)
    assert (column(table, "unit_id"), column(table, "failure_date")) == (["A", "A"], ["2024-02-01", "2024-05-01"])


def test_a_workbooks_numbers_stay_numbers_and_a_sheet_that_does_not_fit_is_named():
    rows = [["who", "day", "paid"], ["A", "2024-02-01", 125.375], ["A", "2024-03-01", "12,50"]]
    query = "SELECT who AS unit_id, day AS failure_date, paid AS cost FROM file"
    [table] = read_all(workbook({"data": rows, "about": [["a", "b"], [1, 2]]}), "a.xlsx", [{"sql": query}])
    assert column(table, "cost") == [125.375, 12.5]
    assert 'Sheet "about"' in table.warnings[0]


@pytest.mark.parametrize(
    ("query", "limit", "cause"),
    [
        ("SELECT * FROM read_text('{own}')", {}, "can read only the table `file`"),
        ("COPY file TO '{own}'", {}, "should be one SELECT"),
        ("SELECT sum(range) FROM range(1e13::bigint)", {"sql_timeout": 1}, "stopped after 1 second."),
        ("SELECT repeat('x', 4e9::bigint) FROM file", {"sql_memory": "200 MB"}, "needs over 0.2 GB"),
        ("SELECT c FROM file", {}, 'has the columns "a" and "b"'),
    ],
)
def test_a_query_is_kept_to_its_table_its_time_and_its_memory(query, limit, cause, tmp_path):
    (own := tmp_path / "own.csv").write_text("kept")
    assert cause in refusal("a,b\n1,2\n", sql=query.format(own=own), **limit)
    assert own.read_text() == "kept"


def test_an_unknown_layout_points_to_it():
    assert "`sql`" in refusal("a,b\n1,2\n")


def test_a_query_runs_once_though_its_file_is_read_again_as_claims_alone(monkeypatch):
    monkeypatch.setattr(reshaping, "call_apart", calls := Mock(wraps=reshaping.call_apart))
    text = "told,words\n2024-03-05,lid will not close\n2024-03-06,\n"
    table = read(text, sql="SELECT told AS failure_date, words AS complaint FROM file")
    assert (table.reading["layout"], column(table, "failure_date")) == ("claims alone", ["2024-03-05", "2024-03-06"])
    assert calls.call_count == 1
