"""Products are analysed side by side, with the same numbers whatever runs them."""

import re
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import claimcurve
from claimcurve.analyses.curves import power_laws
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.ledger.product_files import ProductFile
from claimcurve.orchestration import connection, sharing
from claimcurve.orchestration.child_worker import ChildWorker
from claimcurve.orchestration.cluster import checked_worker
from claimcurve.orchestration.sharing import balanced, sharing_locally
from claimcurve.pipeline.analysing import batches_of
from claimcurve.pipeline.workers import InProcessWorker
from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.comparing import assert_same_tables, differences, tables_in
from tests.orchestration.fleet import drop_claim, finish, leftovers, listening_hosts, processes_of, start
from tests.orchestration.servers import PATIENCE, eventually, free_port, running

# Does ACTION in whichever process starts the step power_laws for the product hauler.
IN_ONE_STEP = """
import os, sys, time
if "loky.backend.popen_loky_posix" in sys.orig_argv:
    from claimcurve.analyses.curves import power_laws
    def claims_by_mode(fleet, sound=power_laws.claims_by_mode):
        if sys._getframe(1).f_locals["product"].name == "hauler":
            ACTION
        return sound(fleet)
    power_laws.claims_by_mode = claims_by_mode
"""
# Leaves a file for each process, with the classes that it unpickles. Once asked to, one stalls at a mode's rates.
MARKS_THE_WORK = """
import os, sys, time
def hook(event, args):
    if event == "pickle.find_class" and args[1] in ("Product", "History", "Exposure", "Series"):
        with open(f"MARKS/{os.getpid()}", "a") as mark:
            print(args[1], file=mark)
        if args[1] == "Series" and os.path.exists("MARKS/stall"):
            os.unlink("MARKS/stall")
            os.symlink(str(os.getpid()), "MARKS/stalled")
            time.sleep(1000)
sys.addaudithook(hook)
"""


def numbers(workspace, *left_out):
    return tables_in(workspace.database, *left_out)


def products(efforts):
    return [
        ProductFile(f"p{n}", "days", Path(f"{n}"), effort - 99_000, effort, "", "") for n, effort in enumerate(efforts)
    ]


def batches_in(share, due=None):
    return list(batches_of(share, due or defaultdict(tuple), lambda product: {}))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(100_000, 9_000_000), min_size=1, max_size=200), st.integers(1, 8))
def test_each_product_is_in_one_batch_and_no_worker_could_pass_one_on(efforts, workers):
    shares = balanced(products(efforts), [0] * workers)
    batches = [batch for share in shares for batch in batches_in(share)]
    assert sorted(name for batch in batches for name in batch.products) == sorted(p.name for p in products(efforts))
    loads = [sum(product.effort for product in share) for share in shares]
    assert max(loads) - min(product.effort for product in shares[loads.index(max(loads))]) <= min(loads)
    for batch in batches:
        held = [efforts[int(name[1:])] - 99_000 for name in batch.products]
        assert len(held) == 1 or (len(held) <= 25 and sum(held) <= 5_000_000)


def test_two_hundred_products_make_eight_batches():
    assert [len(batches_in(share)) for share in balanced(products([200_000] * 200), [0, 0])] == [4, 4]


def test_a_batch_has_only_products_with_the_same_steps_due():
    batches = batches_in(products([100_000] * 3), {"p0": ("a",), "p1": ("a", "b"), "p2": ("a",)})
    assert [([*batch.products], batch.steps) for batch in batches] == [(["p0", "p2"], ("a",)), (["p1"], ("a", "b"))]


@pytest.mark.parametrize(("effort", "threads"), [(200_000, None), (1_000_000, 4), (3_000_000, 2), (9_000_000, None)])
def test_one_product_gets_threads_where_it_is_large_and_they_fit_in_memory(monkeypatch, effort, threads):
    monkeypatch.setattr(sharing, "cores", lambda: 4)
    with sharing_locally(products([effort])) as [(worker, _)]:
        assert (worker.spreader and worker.spreader.args[0]) == threads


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


@contextmanager
def cluster(tmp_path, environment):
    """A scheduler's address, and a function that starts workers, each in a folder of its own."""
    port = free_port()
    address, workers = f"tcp://127.0.0.1:{port}", {}
    private = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scratch = {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)} | environment

    def add_workers(count):
        """Gives all that were ever started, by their process id."""
        logs = [tmp_path / f"worker-{len(workers) + n}.log" for n in range(count)]
        for log in logs:
            log.with_suffix("").mkdir()
            command = ("worker", address, "--nthreads", 1, "--no-nanny", *private)
            worker = stack.enter_context(
                running("dask", *command, log=log, environment=scratch, cwd=log.with_suffix(""))
            )
            workers[str(worker.pid)] = worker
        eventually(lambda: all("Registered to" in log.read_text() for log in logs))
        return workers

    with ExitStack() as stack:
        scheduler = ("scheduler", "--port", port, *private)
        stack.enter_context(running("dask", *scheduler, log=tmp_path / "scheduler.log", environment=scratch))
        yield address, add_workers


def test_two_workers_share_the_products_or_the_modes_of_one_and_a_kill_changes_no_number(workspace, tmp_path, planted):
    """One cluster serves both, since it takes long to start."""
    (marks := tmp_path / "marks").mkdir()
    before, stuck = numbers(workspace), tmp_path / "stuck"
    stall = f"os.path.lexists({str(stuck)!r}) or (os.symlink(str(os.getppid()), {str(stuck)!r}), time.sleep(1000))"
    faults = planted(MARKS_THE_WORK.replace("MARKS", str(marks)) + IN_ONE_STEP.replace("ACTION", stall))
    with cluster(tmp_path, faults) as (address, add_workers):
        workers = add_workers(2)
        run = start(workspace, "run", "--force", "--dask", address)
        eventually(stuck.is_symlink)
        eventually(lambda: {path.read_text().count("Product") for path in marks.iterdir()} - {0} == {1, 2})
        workers[str(stuck.readlink())].kill()
        status, output = finish(run)
        assert status == 0, output
        assert_same_tables(numbers(workspace), before)

        add_workers(1)
        drop_claim(workspace, "for-one-product")
        alone = Workspace.at(shutil.copytree(workspace.root, tmp_path / "alone"))
        refresh_locally(alone.root, report=False)
        (marks / "stall").touch()
        run = start(workspace, "run", "--dask", address)
        eventually((marks / "stalled").is_symlink)
        helper = str((marks / "stalled").readlink())
        assert {"History", "Exposure", "Series"} <= set((marks / helper).read_text().split())
        workers[helper].kill()
        status, output = finish(run)
    assert status == 0, output
    assert_same_tables(numbers(workspace, "uploads"), numbers(alone, "uploads"))


# Makes partitions of a few rows, and leaves a file for each process that gets one.
SMALL_PARTITIONS = """
import os, sys
if "loky.backend.popen_loky_posix" in sys.orig_argv:
    from claimcurve.db import partitions
    partitions.MOST_ROWS_WHOLE = partitions.ROWS_PER_PARTITION = 100
def hook(event, args):
    if event == "tempfile.mkdtemp" and "claimcurve-" in os.path.basename(args[0]):
        open(f"MARKS/{os.getpid()}", "a").close()
sys.addaudithook(hook)
"""


def test_workers_in_their_own_folders_share_the_partitions_of_the_ledger(workspace, tmp_path, planted):
    (marks := tmp_path / "marks").mkdir()
    corrected = pl.read_csv(workspace.inbox / "claims.csv").with_columns(pl.col("cost") + 1)
    corrected.write_csv(workspace.inbox / "corrected.csv")
    alone = Workspace.at(shutil.copytree(workspace.root, tmp_path / "alone"))
    refresh_locally(alone.root, report=False)
    small = planted(SMALL_PARTITIONS.replace("MARKS", str(marks)))
    with cluster(tmp_path, small) as (address, add_workers):
        workers = add_workers(2)
        status, output = finish(start(workspace, "run", "--dask", address, **small))
    assert status == 0, output
    assert {path.name for path in marks.iterdir()} == workers.keys()
    assert_same_tables(numbers(workspace, "received_at"), numbers(alone, "received_at"))


def assert_only_that_step_is_missing(after, before):
    assert differences(after, before).keys() == {"analysis_status", "power_law_fits"}
    others = before["power_law_fits"].remove(product="hauler")
    assert_same_tables({"power_law_fits": after["power_law_fits"]}, {"power_law_fits": others})


def test_a_local_cluster_stays_on_loopback_and_gives_the_same_numbers_but_for_a_step_that_dies(workspace, planted):
    before, hosts = numbers(workspace), set()
    run = start(
        workspace, "run", "--force", "--dask", **planted(IN_ONE_STEP.replace("ACTION", "os.kill(os.getpid(), 9)"))
    )
    eventually(lambda: hosts.update(listening_hosts(processes_of(workspace))) or run.poll() is not None)
    status, output = finish(run)
    assert status == 0, output
    assert re.search(r"…\nDegraded.*\n  hauler: power_law_fits failed.*signal 9", output)
    assert "Traceback" not in output
    assert_only_that_step_is_missing(numbers(workspace), before)
    assert (hosts, processes_of(workspace), leftovers(workspace)) == ({"127.0.0.1"}, [], [])


def test_a_step_that_runs_out_of_memory_is_recorded_and_stops_no_other(workspace, monkeypatch):
    def claims_by_mode(fleet, sound=power_laws.claims_by_mode):
        if sys._getframe(1).f_locals["product"].name == "hauler":
            raise MemoryError
        return sound(fleet)

    before = numbers(workspace)
    monkeypatch.setattr(power_laws, "claims_by_mode", claims_by_mode)
    [failure] = refresh_locally(workspace.root, force=True).failures
    assert re.match("hauler: power_law_fits failed.*MemoryError", failure)
    assert_only_that_step_is_missing(numbers(workspace), before)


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


def test_a_daemon_such_as_a_dask_worker_can_have_a_child_and_learns_how_it_died():
    script = """
import multiprocessing, os
from claimcurve.orchestration.child import Child, ChildDiedError
def work():
    try:
        Child(os.environ).call("os:_exit", 7)
    except ChildDiedError as error:
        print(error)
worker = multiprocessing.get_context("fork").Process(target=work, daemon=True)
worker.start()
worker.join()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout == "The working process ended with status 7.\n", done.stderr


def test_a_worker_with_other_code_says_so():
    with pytest.raises(ClaimcurveError, match="Install the same one"):
        checked_worker("0" * 64)


def test_a_missing_extra_is_named(workspace, monkeypatch):
    monkeypatch.setattr(connection, "find_spec", lambda name: None)
    with pytest.raises(UsageError, match=r"\.\[dask\]"):
        claimcurve.refresh(workspace.root, dask="local")
