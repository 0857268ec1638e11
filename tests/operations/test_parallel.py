"""Products are analysed side by side, with the same numbers whatever runs them."""

import re
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import claimcurve
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.ledger.product_files import ProductFile
from claimcurve.orchestration import connection, sharing
from claimcurve.orchestration.child_worker import ChildWorker
from claimcurve.orchestration.cluster import checked_worker
from claimcurve.orchestration.sharing import balanced, sharing_locally
from claimcurve.pipeline.analysing import batches_of
from claimcurve.pipeline.workers import InProcessWorker
from claimcurve.schema import TABLES
from tests.operations.fleet import ask, finish, leftovers, listening_hosts, processes_of, start
from tests.operations.servers import eventually, free_port, running

# Does ACTION in whichever process starts the step power_laws for the product hauler.
IN_ONE_STEP = """
import os, sys, time
if "claimcurve.orchestration.child" in sys.orig_argv:
    from claimcurve.analyses.curves import power_laws
    def claims_by_mode(fleet, sound=power_laws.claims_by_mode):
        if sys._getframe(1).f_locals["product"].name == "hauler":
            ACTION
        return sound(fleet)
    power_laws.claims_by_mode = claims_by_mode
"""
# Leaves a file for each process, with a letter for each product that it unpickles.
MARKS_EACH_PRODUCT = """
import os, sys
def hook(event, args):
    if event == "pickle.find_class" and args[1] == "Product":
        with open(f"MARKS/{os.getpid()}", "a") as mark:
            mark.write("p")
sys.addaudithook(hook)
"""


def numbers(workspace):
    return {name: ask(workspace, f"from {name}") for name in TABLES.keys() - {"runs"}}


def products(efforts):
    return [ProductFile(f"p{n}", "days", Path(f"{n}"), effort) for n, effort in enumerate(efforts)]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(100_000, 9_000_000), min_size=1, max_size=200), st.integers(1, 8))
def test_each_product_is_in_one_batch_and_no_worker_could_pass_one_on(efforts, workers):
    shares = balanced(products(efforts), [0] * workers)
    batches = [batch for share in shares for batch in batches_of(share, ())]
    assert sorted(name for batch in batches for name in batch.products) == sorted(p.name for p in products(efforts))
    loads = [sum(product.effort for product in share) for share in shares]
    assert max(loads) - min(product.effort for product in shares[loads.index(max(loads))]) <= min(loads)
    for batch in batches:
        held = [efforts[int(name[1:])] for name in batch.products]
        assert len(held) == 1 or (len(held) <= 25 and sum(held) <= 7_000_000)


def test_two_hundred_products_make_eight_batches():
    assert [len(list(batches_of(share, ()))) for share in balanced(products([200_000] * 200), [0, 0])] == [4, 4]


@pytest.mark.parametrize(
    ("efforts", "shares"),
    [
        ([100_000] * 3, [(3, InProcessWorker)]),
        ([10_000_000, 100_000], [(2, InProcessWorker)]),
        ([300_000] * 3, [(2, InProcessWorker), (1, ChildWorker)]),
        ([3_000_000] * 2, [(1, ChildWorker), (1, ChildWorker)]),
    ],
)
def test_a_process_is_started_only_where_it_saves_time(monkeypatch, efforts, shares):
    monkeypatch.setattr(sharing, "cores", lambda: 2)
    with sharing_locally(products(efforts)) as found:
        assert [(len(share), type(worker)) for worker, share in found] == shares


def test_a_local_cluster_gives_the_same_numbers_and_stays_on_loopback(workspace):
    before, hosts = numbers(workspace), set()
    run = start(workspace, "run", "--force", "--dask")
    eventually(lambda: hosts.update(listening_hosts(processes_of(workspace))) or run.poll() is not None)
    assert finish(run)[0] == 0
    assert numbers(workspace) == before
    assert (hosts, processes_of(workspace), leftovers(workspace)) == ({"127.0.0.1"}, [], [])


@contextmanager
def two_workers(tmp_path, environment):
    """A scheduler's address, and its workers' processes, each in a folder of its own."""
    port = free_port()
    address, logs = f"tcp://127.0.0.1:{port}", [tmp_path / f"worker-{n}.log" for n in range(2)]
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scratch = {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)} | environment
    with ExitStack() as stack:
        scheduler = ("scheduler", "--port", port, *private)
        stack.enter_context(running("dask", *scheduler, log=tmp_path / "scheduler.log", environment=scratch))
        workers = []
        for log in logs:
            log.with_suffix("").mkdir()
            worker = ("worker", address, "--nthreads", 1, "--no-nanny", *private)
            workers.append(
                stack.enter_context(running("dask", *worker, log=log, environment=scratch, cwd=log.with_suffix("")))
            )
        eventually(lambda: all("Registered to" in log.read_text() for log in logs))
        yield address, workers


def test_a_worker_that_is_killed_in_mid_run_changes_no_number(workspace, tmp_path, planted):
    before, mark = numbers(workspace), tmp_path / "parent"
    stall = f"os.path.lexists({str(mark)!r}) or (os.symlink(str(os.getppid()), {str(mark)!r}), time.sleep(1000))"
    with two_workers(tmp_path, planted(IN_ONE_STEP.replace("ACTION", stall))) as (address, workers):
        run = start(workspace, "run", "--force", "--dask", address)
        eventually(mark.is_symlink)
        next(worker for worker in workers if str(worker.pid) == str(mark.readlink())).kill()
        status, output = finish(run)
    assert status == 0, output
    assert numbers(workspace) == before


def test_a_scheduler_with_two_workers_gives_the_same_numbers(workspace, tmp_path, planted):
    (marks := tmp_path / "marks").mkdir()
    before = numbers(workspace)
    with two_workers(tmp_path, planted(MARKS_EACH_PRODUCT.replace("MARKS", str(marks)))) as (address, _):
        status, output = finish(start(workspace, "run", "--force", "--dask", address))
    assert status == 0, output
    assert numbers(workspace) == before
    assert sorted(len(path.read_text()) for path in marks.iterdir()) == [1, 2]


@pytest.mark.parametrize(
    ("action", "options", "cause"),
    [("os.kill(os.getpid(), 9)", ["--dask"], "signal 9"), ("raise MemoryError", [], "MemoryError")],
)
def test_a_step_that_dies_is_recorded_and_stops_no_other(workspace, planted, action, options, cause):
    before, fault = numbers(workspace), planted(IN_ONE_STEP.replace("ACTION", action))
    status, output = finish(start(workspace, "run", "--force", *options, **fault))
    assert status == 0, output
    assert re.search(rf"…\nDegraded.*\n  hauler: power_law_fits failed.*{cause}", output)
    assert "Traceback" not in output
    after = numbers(workspace)
    assert {name for name in before if before[name] != after[name]} == {"analysis_status", "power_law_fits"}
    assert after["power_law_fits"] == [row for row in before["power_law_fits"] if row[0] != "hauler"]


def test_strict_publishes_nothing_where_a_step_fails(workspace, planted):
    before = workspace.database.read_bytes(), workspace.report.read_bytes()
    status, output = finish(
        start(workspace, "run", "--force", "--strict", **planted(IN_ONE_STEP.replace("ACTION", "1/0")))
    )
    assert (status, (workspace.database.read_bytes(), workspace.report.read_bytes())) == (1, before)
    assert "hauler: power_law_fits failed" in output


def test_no_worker_outlives_a_killed_command(workspace, planted, tmp_path):
    stuck = tmp_path / "stuck"
    fault = planted(IN_ONE_STEP.replace("ACTION", f"os.mkdir({str(stuck)!r}); time.sleep(1000)"))
    with start(workspace, "run", "--force", "--dask", **fault) as run:
        eventually(stuck.exists)
        run.kill()
    eventually(lambda: not processes_of(workspace))


def test_a_worker_with_other_code_says_so():
    with pytest.raises(ClaimcurveError, match="Install the same one"):
        checked_worker("0" * 64)


def test_a_missing_extra_is_named(workspace, monkeypatch):
    monkeypatch.setattr(connection, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"\.\[dask\]"):
        claimcurve.refresh(workspace.root, dask="local")
