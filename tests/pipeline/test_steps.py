"""The registry, how a setback spreads, and the checks that each step's rows pass."""

import math

import pytest

from claimcurve.analyses import step as declaring
from claimcurve.analyses.curves import mcf
from claimcurve.analyses.step import step
from claimcurve.db.sqlfiles import sources_of
from claimcurve.errors import ClaimcurveError, NotEstimableError, UsageError
from claimcurve.pipeline.registry import AFTER_THE_ALERTS, all_steps, in_order, steps_for
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.schema import TABLES, inputs
from tests.bench import Bench, refresh_locally

FIT = {"failure_mode": "a", "method": "mle", "beta": 2.0, "claims": 5}
STEPS = {"axis": "age", "point": [0, 1], "claims": [0, 1], "mcf_se": 0}


@pytest.fixture
def declared(monkeypatch):
    """The steps that a test declares, apart from the product's."""
    all_steps()
    monkeypatch.setattr(declaring, "DECLARED", [])
    return declaring.DECLARED


def run(declared):
    tables = ProductRun("p", None, in_order(declared)).run_all()
    status = {row["analysis"]: (row["status"], row["reason"]) for row in tables.pop("analysis_status").to_pylist()}
    return status, tables


def test_every_result_table_comes_from_a_step():
    from_steps = {table for each in all_steps().values() for table in each.tables}
    assert from_steps == TABLES.keys() - {table.name for table in inputs.TABLES} - {
        *AFTER_THE_ALERTS,
        "claim_leads",
        "closes",
        "close_log",
        "segments",
        "segment_rates",
    }


def test_only_the_steps_that_a_table_needs_are_run():
    assert set(steps_for(["mcf_by_date"])) == {"product", "curves_by_date"}
    assert set(steps_for(["usage_rate_fits"])) == {"product", "exposure", "usage", "usage_rate_fits"}
    assert set(steps_for(["mcf_reversed"])) >= {"curves_by_age", "curves_by_date"}
    assert steps_for(["claims"]) == {}
    with pytest.raises(UsageError, match="Did you mean mcf_by_age"):
        steps_for(["mcf_by_ag"])


@pytest.mark.parametrize(
    ("error", "outcome"),
    [(NotEstimableError("Too few."), ("skipped", "Too few.")), (KeyError("x"), ("failed", "KeyError: 'x'"))],
)
def test_a_setback_reaches_the_steps_that_need_it_and_no_other(declared, error, outcome):
    @step("fit", fills=["power_law_fits"])
    def fit(findings):
        findings.add("power_law_fits", **FIT)
        findings.warn("Kept.")
        raise error

    step("needing", fills=["alerts"])(lambda fit: None)
    step("using", fills=["cohort_rates"])(lambda caveats, fit=None: caveats.append(f"Given {fit}."))
    status, tables = run(declared)
    assert status == {"power_law_fits": outcome, "alerts": outcome, "cohort_rates": ("ok", "Given None.")}
    assert list(tables) == ["warnings"]


def test_a_step_with_no_table_fails_under_its_own_name(declared):
    step("helper")(lambda: 1 / 0)
    assert run(declared)[0] == {"helper": ("failed", "ZeroDivisionError: division by zero")}


@pytest.mark.parametrize(
    ("table", "blocks", "breach"),
    [
        ("power_law_fits", [FIT, FIT], "two rows share their failure_mode, method"),
        ("power_law_fits", [FIT | {"beta": math.nan}], "beta is not a finite number"),
        ("power_law_fits", [FIT | {"beta": math.inf}], "beta is not a finite number"),
        ("power_law_fits", [FIT | {"beta_lower": 2.1}], "beta lies outside its bounds"),
        ("power_law_fits", [FIT | {"beta_upper": 1.9}], "beta lies outside its bounds"),
        ("expected_cost", [{"failure_mode": ["(all)", "a", "b"], "claims_per_unit": [1, 0.5, 0.4]}], "does not add up"),
        (
            "curve_steps",
            [STEPS | {"failure_mode": "(all)", "mcf": [0, 0.5]}, STEPS | {"failure_mode": "a", "mcf": [0, 0.4]}],
            "the modes' mcf does not add up",
        ),
        ("alerts", [{"kind": "x"}], "does not declare alerts"),
    ],
)
def test_a_breach_fails_its_step_and_withholds_its_rows(declared, table, blocks, breach):
    @step("faulty", fills=["power_law_fits"], adds_to=["expected_cost", "curve_steps"])
    def faulty(findings):
        for block in blocks:
            findings.add(table, **block)

    status, tables = run(declared)
    assert (status["power_law_fits"][0], tables) == ("failed", {})
    assert breach in status["power_law_fits"][1]


@pytest.mark.parametrize(
    ("name", "fills", "function", "fault"),
    [
        ("a", [], lambda: None, "one name"),
        ("b", ["alerts"], lambda: None, "one table"),
        ("b", [], lambda missing: None, "missing"),
        ("b", ["no_table"], lambda: None, "no_table"),
        ("b", [], lambda b: None, "cycle"),
    ],
)
def test_declarations_that_do_not_fit_are_refused(declared, name, fills, function, fault):
    step("a", fills=["alerts"])(lambda: None)
    step(name, fills=fills)(function)
    with pytest.raises(ValueError, match=fault):
        in_order(declared)


def test_queries_follow_what_they_select_from_and_not_what_they_mention():
    queries = {
        "a": "select 'from d' as d from b where x in (select x from c) -- join d",
        "b": "with a as (from outside) from a join c using (x)",
        "c": "select 1 as x",
        "d": "from a",
    }
    assert [sources_of(query) for query in queries.values()] == [{"b", "c"}, {"outside", "c"}, set(), {"a"}]


@pytest.mark.slow
def test_a_degraded_refresh_says_so_everywhere_and_is_tried_again(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    bench.drop(units="unit_id,in_service_date\nA,2024-01-01", claims="unit_id,failure_date\nA,2024-02-01")
    with monkeypatch.context() as patch:
        patch.setattr(mcf, "running_variance", lambda *_: {}["<b>"])
        assert bench.refresh().degraded
        page = bench.workspace.report.read_text("utf-8")
        assert page.index("Degraded") < page.index("&lt;b&gt;") < page.index('class="tiles"')
        with pytest.raises(ClaimcurveError, match="mcf_by_age"):
            refresh_locally(tmp_path, strict=True)
    assert not bench.refresh().degraded
    assert "Degraded" not in bench.workspace.report.read_text("utf-8")
    assert bench.ask("select status from runs order by started_at") == [("degraded",), ("failed",), ("ok",)]
