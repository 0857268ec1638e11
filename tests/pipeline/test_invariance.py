"""Results depend on what the rows say, and not on how they came."""

import math

import pytest

from claimcurve.db.reading import reading
from claimcurve.results.building import finishing
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads
from tests.bench import TableBench
from tests.comparing import assert_same_fits, assert_same_tables, tables_in

pytestmark = pytest.mark.slow

SETTINGS = """
as_of = 2024-12-31
compare_by = ["plant"]
[warranty]
age_limit = "3 years"
usage_limit = 60000
"""
MODES = (ModeTruth("gear", 2, 1500, usage_weight=1), ModeTruth("board", 0.7, 4000), ModeTruth("seal", 1, 2e5))


@pytest.fixture(scope="module")
def tables():
    truths = [ProductTruth(MODES, "a", 1500, usage_limit=60_000), ProductTruth(MODES, "b", 500, usage_limit=60_000)]
    return as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])


@pytest.fixture(scope="module")
def plain(tables, tmp_path_factory):
    return results_of(tmp_path_factory.mktemp("plain"), tables)


def results_of(root, *runs):
    bench = TableBench(root, SETTINGS)
    for files in runs:
        for name, rows in files.items():
            rows.write_csv(bench.workspace.inbox / f"{name}.csv")
        bench.refresh()
    found = tables_in(bench.workspace.database, "uploads", "source_file", "source_row", any_order=True)
    assert found["claim_forecast"].height
    return found


def test_the_order_of_rows_changes_nothing(tables, plain, tmp_path):
    shuffled = {kind: rows.sample(fraction=1, shuffle=True, seed=1) for kind, rows in tables.items()}
    assert_same_fits(results_of(tmp_path, shuffled), plain)


def test_overlapping_uploads_over_several_runs_change_nothing(tables, plain, tmp_path):
    def part(kind, begin, end):
        rows = tables[kind]
        return rows[math.floor(begin * rows.height) : math.ceil(end * rows.height)]

    first = {"late claims": part("claims", 0.4, 1), "some units": part("units", 0, 0.5)}
    second = {"early claims": part("claims", 0, 0.6), "usage": part("usage", 0, 0.7)}
    third = {"more units": part("units", 0.3, 1), "more usage": part("usage", 0.5, 1)}
    assert_same_tables(results_of(tmp_path, first, second, third), plain)


def test_curves_as_views_equal_curves_as_tables(tables, plain, tmp_path, monkeypatch):
    monkeypatch.setattr(finishing, "_MOST_STORED_ROWS", 0)
    assert_same_tables(results_of(tmp_path, tables), plain, tolerance=1e-12)
    with reading(tmp_path / "warranty.duckdb") as connection:
        views = connection.execute("select count(comment) from duckdb_views() where not internal").fetchall()
    assert views == [(5,)]
