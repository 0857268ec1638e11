"""A product that nothing has touched is not analysed again, and nobody could tell."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.errors import UsageError
from claimcurve.pipeline import caching
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import run_refresh
from claimcurve.pipeline.runner import LocalRunner
from claimcurve.schema import TABLES
from claimcurve.store.forgetting import forget
from tests.bench import Bench, refresh_locally
from tests.paths import ROOT

pytestmark = pytest.mark.slow

SETTINGS = 'as_of = 2024-06-30\ncompare_by = ["plant"]\nwarranty.age_limit = 400\n'
UNITS = "unit_id,product,in_service_date,plant\n" + "".join(
    f"{product}{n},{product},2023-{1 + n % 12:02}-05,P{n % 2}\n" for product in "ab" for n in range(200)
)
OTHER_SETTINGS = [
    "",
    "min_claims = 5",
    "products.a.confidence = 0.8",
    'products.b.like = "a"',
    "mode_costs.seal = 9",
    "currency = 'EUR'",
]


def claims(product, count):
    rows = (
        f"{product}{n},{product}{7 * n % 200},2024-{1 + n % 6:02}-10,seal,{count if n % 5 else ''}"
        for n in range(count)
    )
    return "\n".join(["claim_id,unit_id,failure_date,mode,cost", *rows])


def started(root):
    bench = Bench(root, SETTINGS)
    bench.refresh(units=UNITS, a=claims("a", 40), b=claims("b", 40))
    return bench


def analysed(bench, **request):
    """The products that a refresh analyses."""
    labels = set()

    class Noting(LocalRunner):
        def run(self, task, work, is_degraded=None):
            labels.add(task.batch)
            return work()

    run_refresh(bench.workspace, Request(**request), Noting())
    return labels - {None}


def results(bench):
    return {name: bench.ask(f"from {name}") for name in TABLES.keys() - {"runs"}}


def test_only_what_changed_is_analysed_even_in_another_process(tmp_path):
    bench = Bench(tmp_path, SETTINGS)
    bench.drop(units=UNITS, a=claims("a", 40), b=claims("b", 40))
    script = f"from tests.bench import refresh_locally; refresh_locally({str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
    bench.drop(a=claims("a", 41))
    assert analysed(bench) == {"a"}
    bench.set(SETTINGS + "products.b.min_claims = 5")
    assert analysed(bench) == {"b"}
    bench.set(SETTINGS)
    assert analysed(bench) == set()
    assert analysed(bench, force=True) == {"a and 1 more"}


def test_a_damaged_cache_is_rebuilt_and_a_full_one_is_pruned(tmp_path, monkeypatch):
    bench = started(tmp_path)
    before, (one, other) = results(bench), bench.workspace.analysed.iterdir()
    one.write_bytes(one.read_bytes()[:-30])
    other.write_bytes(other.read_bytes().replace(b"seal", b"veal"))
    bench.workspace.report.unlink()
    assert analysed(bench) == {"a and 1 more"}
    assert results(bench) == before
    monkeypatch.setattr(caching, "MOST_SPARE_BYTES", 0)
    bench.refresh(a=claims("a", 41))
    assert len(list(bench.workspace.analysed.iterdir())) == 2


CHANGES = st.one_of(
    st.tuples(st.just("upload"), st.sampled_from("ab"), st.integers(30, 50)),
    st.tuples(st.just("forget"), st.sampled_from("ab")),
    st.tuples(st.just("set"), st.sampled_from(OTHER_SETTINGS)),
)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.lists(CHANGES, min_size=4, max_size=4))
def test_any_history_gives_what_a_cold_run_gives(changes):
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
        refresh_locally(bench.workspace.root)
        assert results(bench) == warm
