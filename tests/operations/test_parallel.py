"""Products are analysed side by side, with the same numbers whatever runs them."""

from contextlib import ExitStack
from pathlib import Path

import pytest

import claimcurve
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.ledger.build import ProductFile
from claimcurve.orchestration import analysing, cluster
from claimcurve.orchestration.analysing import Batch, analyse_batch, batches_of
from claimcurve.schema import TABLES
from tests.operations.fleet import ask, finish, leftovers, listening_hosts, processes_of, start
from tests.operations.servers import eventually, free_port, running

# Does ACTION in the process that opens the second product, hauler, to analyse it.
AT_THE_SECOND_PRODUCT = """
import os, sys, time
def hook(event, args):
    if event == "open" and str(args[0]).endswith("product-1.pickle") and args[1] == "r":
        ACTION
sys.addaudithook(hook)
"""


def numbers(workspace):
    return {name: ask(workspace, f"from {name}") for name in TABLES.keys() - {"runs"}}


def products(efforts):
    return [ProductFile(f"p{n}", Path(f"{n}"), effort) for n, effort in enumerate(efforts)]


def test_many_products_make_a_few_batches_of_like_effort(monkeypatch):
    monkeypatch.setattr(analysing, "cores", lambda: 2)
    many = products([3_000_000] + [100_000] * 200)
    # 23,000,000 in all: 3,000,000 + 85 × 100,000 = 115 × 100,000.
    assert sorted(len(batch.products) for batch in batches_of(many)) == [86, 115]
    on_dask = batches_of(many, dask_slots=1000)
    assert len(on_dask) == 32
    assert sorted(name for batch in on_dask for name in batch.products) == sorted(each.name for each in many)


@pytest.mark.parametrize("efforts", [[100_000] * 3, [10_000_000, 100_000]])
def test_no_process_is_started_where_it_would_save_no_time(efforts):
    assert [batch.apart for batch in batches_of(products(efforts))] == [False]


def test_a_small_refresh_keeps_the_larger_share_and_starts_a_process_for_the_rest(monkeypatch):
    monkeypatch.setattr(analysing, "cores", lambda: 2)
    batches = batches_of(products([300_000] * 3))
    assert [(len(batch.products), batch.apart) for batch in batches] == [(2, False), (1, True)]


def test_a_local_cluster_gives_the_same_numbers_and_stays_on_loopback(workspace):
    before, hosts = numbers(workspace), set()
    run = start(workspace, "run", "--force", "--dask")
    eventually(lambda: hosts.update(listening_hosts(processes_of(workspace))) or run.poll() is not None)
    assert finish(run)[0] == 0
    assert numbers(workspace) == before
    assert (hosts, processes_of(workspace), leftovers(workspace)) == ({"127.0.0.1"}, [], [])


def test_a_scheduler_with_two_workers_gives_the_same_numbers(workspace, tmp_path):
    before, port = numbers(workspace), free_port()
    address, logs = f"tcp://127.0.0.1:{port}", [tmp_path / f"worker-{n}.log" for n in range(2)]
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scratch = {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with ExitStack() as stack:
        scheduler = ("scheduler", "--port", port, *private)
        stack.enter_context(running("dask", *scheduler, log=tmp_path / "scheduler.log", environment=scratch))
        for log in logs:
            worker = ("worker", address, "--nthreads", 1, "--no-nanny", *private)
            stack.enter_context(running("dask", *worker, log=log, environment=scratch))
        eventually(lambda: all("Registered to" in log.read_text() for log in logs))
        status, output = finish(start(workspace, "run", "--force", "--dask", address))
    assert status == 0, output
    assert numbers(workspace) == before
    assert sum(log.read_text().count("Task run 'Analyse") for log in logs) == 2


@pytest.mark.parametrize(
    ("action", "options", "cause"),
    [("os.kill(os.getpid(), 9)", ["--dask"], "signal 9"), ("raise MemoryError", [], "MemoryError")],
)
def test_a_product_that_dies_is_recorded_and_stops_no_other(workspace, planted, action, options, cause):
    others = "from mcf_by_age where product != 'hauler'"
    before = ask(workspace, others)
    fault = planted(AT_THE_SECOND_PRODUCT.replace("ACTION", action))
    status, output = finish(start(workspace, "run", "--force", *options, **fault))
    assert status == 0, output
    assert cause in output
    assert "Traceback" not in output
    assert ask(workspace, "select distinct product from analysis_status where status = 'failed'") == [("hauler",)]
    assert ask(workspace, "select products_left_out from warranty_reserve where product = '(all)'") == [(1,)]
    assert ask(workspace, others) == before


def test_no_worker_outlives_a_killed_command(workspace, planted, tmp_path):
    stuck = tmp_path / "stuck"
    fault = planted(AT_THE_SECOND_PRODUCT.replace("ACTION", f"os.mkdir({str(stuck)!r}); time.sleep(1000)"))
    with start(workspace, "run", "--force", "--dask", **fault) as run:
        eventually(stuck.exists)
        run.kill()
    eventually(lambda: not processes_of(workspace))


def test_a_worker_that_lacks_the_workspace_or_the_release_says_so(tmp_path):
    with pytest.raises(ClaimcurveError, match="need the workspace at the same path"):
        analyse_batch(Batch({"city": tmp_path / "absent"}, apart=True))
    with pytest.raises(ClaimcurveError, match=r"this refresh has 0\.0\.1"):
        analyse_batch(Batch({}, apart=True, version="0.0.1"))


def test_a_missing_extra_is_named(workspace, monkeypatch):
    monkeypatch.setattr(cluster, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"claimcurve\[dask\]"):
        claimcurve.refresh(workspace.root, dask="local")
