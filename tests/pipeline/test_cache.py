"""A product that nothing has touched is not analysed again, and nobody could tell."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.errors import UsageError
from claimcurve.pipeline import caching
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import run_refresh
from claimcurve.stats.causes.covariates import Covariates
from claimcurve.stats.forecast.history import History
from claimcurve.store.forgetting import forget
from tests.bench import TableBench, WithoutReport
from tests.comparing import assert_same_tables, tables_in
from tests.paths import ROOT

pytestmark = pytest.mark.slow

SETTINGS = 'as_of = 2024-06-30\ncompare_by = ["plant"]\nwarranty.age_limit = 400\n'
UNITS = "unit_id,product,in_service_date,plant\n" + "".join(
    f"{product}{n},{product},2023-{1 + n % 12:02}-05,P{n % 2}\n" for product in "ab" for n in range(200)
)
POLICY = "policy.servicing.replace_cost = 30"
OTHER_SETTINGS = [
    "",
    "min_claims = 5",
    "products.a.confidence = 0.8",
    'products.b.like = "a"',
    "mode_costs.seal = 9",
    "currency = 'EUR'",
    POLICY,
]


def claims(product, count):
    rows = (
        f"{product}{n},{product}{7 * n % 200},2024-{1 + n % 6:02}-10,seal,{count if n % 5 else ''}"
        for n in range(count)
    )
    return "\n".join(["claim_id,unit_id,failure_date,mode,cost", *rows])


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """Gives a copy of a workspace that another process has refreshed."""
    first = TableBench(tmp_path_factory.mktemp("first"), SETTINGS)
    first.drop(units=UNITS, a=claims("a", 40), b=claims("b", 40))
    script = f"from tests.bench import refresh_locally; refresh_locally({str(first.workspace.root)!r}, report=False)"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)

    def copy(root):
        bench = TableBench(root, SETTINGS)
        shutil.copytree(first.workspace.root, root, dirs_exist_ok=True)
        return bench

    return copy


def analysed(bench, noted="batch", **request):
    """The products that a refresh analyses, or the names of the steps that it runs."""
    labels = set()

    class Noting(WithoutReport):
        def run(self, task, work, is_degraded=None):
            labels.add(task.batch and getattr(task, noted))
            return super().run(task, work)

    run_refresh(bench.workspace, Request(**request), Noting(bench.workspace))
    return labels - {None}


def results(bench):
    return tables_in(bench.workspace.database)


def test_only_what_changed_is_analysed_even_in_another_process(started, tmp_path):
    bench = started(tmp_path)
    bench.drop(a=claims("a", 41))
    assert analysed(bench) == {"a"}
    bench.set(SETTINGS + "products.b.min_claims = 5")
    assert analysed(bench) == {"b"}
    bench.set(SETTINGS)
    assert analysed(bench) == set()
    assert analysed(bench, force=True) == {"a and 1 more"}


def test_a_damaged_cache_is_rebuilt_and_a_full_one_is_pruned(started, tmp_path, monkeypatch):
    bench = started(tmp_path)
    before, (one, other) = results(bench), bench.workspace.analysed.glob("*.zip")
    one.write_bytes(one.read_bytes()[:-30])
    other.write_bytes(other.read_bytes().replace(b"seal", b"veal"))
    bench.workspace.report.unlink()
    assert analysed(bench) == {"a and 1 more"}
    assert_same_tables(results(bench), before)
    monkeypatch.setattr(caching, "SPARE_SETS", 0)
    bench.refresh(a=claims("a", 41))
    assert len(list(bench.workspace.analysed.glob("*.zip"))) == 2


def test_a_change_of_policy_runs_only_what_a_policy_needs(started, tmp_path):
    bench = started(tmp_path)
    bench.set(SETTINGS + POLICY)
    steps = analysed(bench, "name")
    assert {"servicing", "failure_model"} <= steps
    assert not steps & {"backtest", "rollforward", "curves_by_age", "alerts", "reserve"}
    assert bench.ask("from policy_servicing")


def test_a_past_forecast_is_made_again_only_if_its_past_changes(started, tmp_path, monkeypatch):
    bench, fits, fit = started(tmp_path), [], History.fit
    monkeypatch.setattr(
        History, "fit", lambda self, *seeds: fits.append(self.fleet.calendar.as_of) or fit(self, *seeds)
    )

    def fitted_after(claim):
        fits.clear()
        bench.refresh(more=f"claim_id,unit_id,failure_date,mode,cost\nx,a11,{claim},seal,")
        return [str(day) for day in np.array(sorted(fits), dtype="datetime64[D]") if str(day) > "2024"]

    assert fitted_after("2024-06-20") == ["2024-06-30"]
    assert fitted_after("2024-04-02") == ["2024-05-31", "2024-06-30"]
    assert fitted_after("2024-03-02") == ["2024-03-31", "2024-05-31", "2024-06-30"]


def test_only_a_failed_step_and_those_around_it_are_tried_again(tmp_path, monkeypatch):
    bench = TableBench(tmp_path, SETTINGS)
    with monkeypatch.context() as patch:
        patch.setattr(Covariates, "of", lambda *_: 1 / 0)
        bench.drop(units=UNITS, a=claims("a", 40))
        assert bench.refresh().degraded
    steps = analysed(bench, "name")
    assert {"causes", "alerts", "groups"} <= steps
    assert not steps & {"backtest", "curves_by_age"}
    assert not bench.ask("from analysis_status where status = 'failed'")


CHANGES = st.one_of(
    st.tuples(st.just("upload"), st.sampled_from("ab"), st.integers(30, 50)),
    st.tuples(st.just("forget"), st.sampled_from("ab")),
    st.tuples(st.just("set"), st.sampled_from(OTHER_SETTINGS)),
)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.lists(CHANGES, min_size=4, max_size=4))
def test_any_history_gives_what_a_cold_run_gives(started, changes):
    with tempfile.TemporaryDirectory() as folder:
        bench = started(Path(folder))
        for kind, *details in changes:
            if kind == "upload":
                bench.drop(**{details[0]: claims(*details)})
            elif kind == "set":
                bench.set(SETTINGS + details[0])
            else:
                with suppress(UsageError):
                    forget(bench.workspace, f"{details[0]}.csv")
            bench.refresh()
        warm = results(bench)
        shutil.rmtree(bench.workspace.cache)
        bench.refresh()
        assert_same_tables(results(bench), warm)
