"""Each tie holds on sound results, and breaks when one of its figures is tampered with."""

import re
import shutil
from dataclasses import replace

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import claimcurve
from benchmarks.worlds import ONE_MODE, with_modes
from claimcurve.errors import ClaimcurveError
from claimcurve.pipeline import refresh
from claimcurve.results.building.ties import check_ties
from claimcurve.schema import TABLES
from claimcurve.schema.ties import TIES, TO_THE_CENT
from claimcurve.simulation.truth import simulate
from claimcurve.simulation.writing import as_uploads
from claimcurve.stats.accounts.cents import split_in_cents

pytestmark = pytest.mark.slow

SETTINGS = {"as_of": "2024-12-31", "warranty": {"age_limit": 1096}, "reserve": {"discount_rate": 0.03}}
ACCOUNTS = ["warranty_reserve", "liabilities", "payment_forecast", "reserve_rollforward", "reserve_changes"]
IN_CENTS = {
    "warranty_reserve": "^(open_cost|reserve.*|.*_cost|present_value)$",
    "liabilities": "paid|open_cost|reserve|present_value",
    "payment_forecast": "payment|present_value",
    "reserve_rollforward": "^(opening|new_sales|paid|change_in_estimate|closing)$",
    "reserve_changes": "amount",
    "recovery_forecast": "recovered|to_recover",
    "campaign_progress": "cost_to_come",
}


@pytest.fixture(scope="module")
def results(demo, tmp_path_factory):
    with duckdb.connect(shutil.copy(demo.database, tmp_path_factory.mktemp("ties"))) as connection:
        # The alerts of this fleet are all too clear for the watch list.
        connection.execute("insert into watch_list from alerts")
        # Its costs are inflated, and so its accruals differ from today's cost by right.
        connection.execute("""
            delete from settings where key = 'reserve.inflation';
            create temp table today as select product, cost_per_unit_latest / accrual_per_unit as factor
            from expected_cost join unit_accruals using (product)
            where failure_mode = '(all)' and is_current and terms = '(all)' and product != 'hauler';
            update unit_accruals set accrual_per_unit = accrual_per_unit * factor,
                accrual_per_unit_upper = accrual_per_unit_upper * factor
            from today where today.product = unit_accruals.product;
            update warranty_budget set accrual_per_unit = accruals.accrual_per_unit from unit_accruals as accruals
            where accruals.product = warranty_budget.product and terms = '(all)'
        """)
        yield connection


def test_every_tie_is_checked_and_holds(results):
    checks, breaches = check_ties(results, set())
    assert ([each["expects"] for each in checks], breaches) == ([tie.words for tie in TIES], [])
    published = results.execute(
        "select count(*), bool_and(success) from data_checks where expectation = 'tie'"
    ).fetchone()
    assert published[0] >= len(TIES) - 3 and published[1]  # the watch list's, and two that need no inflation


def test_with_no_inflation_the_accrual_is_the_cost_of_a_unit_built_now():
    truth = replace(with_modes(ONE_MODE, usage_weight=0.5), units=1500, usage_limit=60_000)
    plan = {
        "planned_sales": [{"month": "2025-03-01", "units": 10}],
        "warranty": {"age_limit": 1096, "usage_limit": 60_000},
    }
    frames = as_uploads([simulate(truth, 0)])
    with claimcurve.analyse(**frames, settings=SETTINGS | plan, only=["warranty_budget", "expected_cost"]) as found:
        checks = found["data_checks"].filter(pl.col("expects").str.starts_with("accrual_per_unit"))
        assert checks["success"].to_list() == [True] * 3


@pytest.mark.parametrize("tie", TIES, ids=lambda tie: tie.words)
def test_a_tie_breaks_when_its_copy_is_tampered_with(results, tie, monkeypatch):
    monkeypatch.setattr("claimcurve.results.building.ties.TIES", [tie])
    table = TABLES[tie.tables[0]]
    column = next(word for word in re.findall(r"\w+", tie.copy) if word in table.column_names)
    results.begin()
    results.execute(f"update {table.name} set {column} = {column} + {0.01 if tie.tolerance is TO_THE_CENT else 1}")
    [check], breaches = check_ties(results, set())
    results.rollback()
    assert not check["success"] and check["failing_rows"] == len(breaches) > 0


@pytest.mark.parametrize("table", IN_CENTS)
def test_money_that_is_booked_comes_in_whole_cents(results, table):
    amounts = [
        each for row in results.sql(f"select columns('{IN_CENTS[table]}') from {table}").fetchall() for each in row
    ]
    assert any(amounts) and all(each is None or each == round(each, 2) for each in amounts)


def test_the_total_reserve_is_the_sum_of_the_products_to_the_cent(results):
    signed = "if(product = '(all)', -1, 1) * columns('^(open_cost|reserve|.*_cost|present_value)$')::decimal(18, 2)"
    assert set(results.execute(f"select sum({signed}) from warranty_reserve").fetchone()) == {0}


def test_parts_in_cents_add_up_but_hide_no_fault():
    assert split_in_cents(100, np.full(3, 100 / 3)).tolist() == [33.33, 33.34, 33.33]
    assert split_in_cents(1.01, np.array([0, 1.004, 0])).tolist() == [0, 1.01, 0]
    assert split_in_cents(101, np.array([50.0, 50])).tolist() == [50, 50]


@pytest.fixture(scope="module")
def tables():
    truths = [replace(ONE_MODE, name=name, units=1200, mean_wait=30) for name in "ab"]
    return as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])


def tamper(monkeypatch, table, column):
    """Adds 1 to product a's figures, on their way from the analyses to the database."""

    def tampered(*arguments):
        rows, tasks = analyse_products(*arguments)
        own = rows[table]
        figures = pc.add(own[column], pc.equal(own["product"], "a").cast(pa.int64()))
        return rows | {table: own.set_column(own.column_names.index(column), column, figures)}, tasks

    analyse_products = refresh.analyse_products
    monkeypatch.setattr(refresh, "analyse_products", tampered)


@pytest.mark.parametrize(
    ("table", "column", "lost"),
    [
        ("payment_forecast", "payment", ["payment_forecast"]),
        ("reserve_rollforward", "closing", ["reserve_rollforward", "reserve_changes"]),
        ("claim_forecast", "cost", ACCOUNTS),
    ],
)
def test_a_broken_tie_withholds_that_products_copies_and_says_so(tables, monkeypatch, table, column, lost):
    tamper(monkeypatch, table, column)
    with claimcurve.analyse(**tables, settings=SETTINGS, only=[*ACCOUNTS, "claim_forecast"]) as results:
        for name in ACCOUNTS:
            assert set(results[name]["product"]) - {"(all)"} == ({"b"} if name in lost else {"a", "b"})
        failed = results.sql("select analysis from analysis_status where status = 'failed' and product = 'a'")
        assert set(lost) <= set(failed["analysis"])
        assert "do not tie" in results.summary()["Degraded: these results are incomplete"][0]
        assert not results["data_checks"]["success"].all() and results["runs"]["status"][-1] == "degraded"
        *products, total = results["warranty_reserve"].iter_rows(named=True)
        assert total["reserve"] == round(sum(each["reserve"] for each in products), 2)
        assert total["products_left_out"] == 2 - len(products)


def test_curves_that_do_not_tie_with_the_ledger_stop_the_refresh(tables, monkeypatch):
    tamper(monkeypatch, "curve_steps", "claims")
    with pytest.raises(ClaimcurveError, match=r"do not tie, and were not published\. For a, sum\(claims\)"):
        claimcurve.analyse(**tables, settings=SETTINGS, only="mcf_by_age")


@pytest.mark.parametrize("factor", [1e-6, 0.0333, 1e8])
def test_the_accounts_tie_whatever_the_size_of_the_amounts(tables, factor):
    scaled = tables | {"claims": tables["claims"].with_columns(cost=tables["claims"]["cost"] * factor)}
    with claimcurve.analyse(**scaled, settings=SETTINGS, only=[*ACCOUNTS, "claim_forecast"], strict=True) as results:
        assert results.sql("select count(*) from data_checks where expectation = 'tie' and success").item() > 15
