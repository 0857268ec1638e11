"""Whenever a refresh dies, the published results are whole, and the next one needs no help."""

import shutil
import signal

import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.comparing import assert_same_tables, tables_in
from tests.orchestration.fleet import added_claims, drop_claim, finish, leftovers, processes_of, start
from tests.orchestration.servers import eventually
from tests.sharing import made_once
from tests.workspaces import running_first

STAGES = ("Taking in", "Reading", "Validating", "Building", "Analysing", "Checking", "Writing", "Publishing")
RENAMES = ("manifest.json", "warranty.duckdb", "report.html")

# At each stage, and just before each rename, the process stands still while its workspace is copied. The copy is what
# a kill would have left.
FREEZES = f"""
import logging, os, subprocess, sys
def freeze(moment):
    script = 'kill -STOP $PPID; test -e "$2" || cp -Rp "$1" "$2"; kill -CONT $PPID'
    subprocess.run(["sh", "-c", script, "sh", os.environ["FROZEN"], os.path.join(os.environ["COPIES"], moment)])
def at_a_stage(record):
    return [freeze(stage) for stage in {STAGES} if record.getMessage().startswith(stage)] or True
def at_a_rename(event, args):
    if event == "os.rename" and os.path.basename(args[1]) in {RENAMES} and "scratch" not in str(args[1]):
        freeze(os.path.basename(args[1]))
if "loky.backend.popen_loky_posix" in sys.orig_argv:
    logging.getLogger("claimcurve.progress").addFilter(at_a_stage)
    sys.addaudithook(at_a_rename)
"""
DIES_AT_A_RENAME = """
import os, sys
sys.addaudithook(lambda event, args: event == "os.rename" and "manifest" in str(args[1]) and os.kill(os.getpid(), 9))
"""


@pytest.fixture(scope="module")
def undisturbed(small_workspace, tmp_path_factory):
    """A workspace that `run` has refreshed with one more claim. Beside it lie its copies from each moment."""

    def refreshed(folder):
        workspace = Workspace.at(shutil.copytree(small_workspace.root, folder / "fleet"))
        drop_claim(workspace, "new")
        freezing = running_first(FREEZES, folder) | {"FROZEN": str(workspace.root), "COPIES": str(folder)}
        status, output = finish(start(workspace, "run", **freezing))
        assert status == 0, output
        return str(workspace.root)

    return Workspace.at(made_once(tmp_path_factory, "undisturbed", refreshed))


def assert_recovers(workspace, undisturbed, published=(0, 1)):
    eventually(lambda: not processes_of(workspace))
    assert added_claims(workspace) in published
    assert workspace.report.read_text().rstrip().endswith("</html>")
    refresh_locally(workspace.root, report=False)
    assert (added_claims(workspace), leftovers(workspace)) == (1, [])
    assert_same_tables(*(tables_in(each.database, "uploads") for each in (workspace, undisturbed)))


@pytest.mark.parametrize("moment", STAGES + RENAMES)
def test_the_next_run_finishes_the_work_of_one_that_died_at_any_moment(undisturbed, moment):
    left = Workspace.at(undisturbed.root.with_name(moment))
    assert_recovers(left, undisturbed, published=[1 if moment == "report.html" else 0])
    assert left.report.read_text() == "", "the report was not written again"


@pytest.mark.parametrize("stage", ["Starting Prefect", "Building"])
def test_a_killed_command_leaves_no_process_and_no_lock(workspace, undisturbed, stage):
    """Before its helpers start, and once all of them are at work."""
    drop_claim(workspace, "new")
    with start(workspace, "run") as run:
        next(line for line in run.stdout if line.startswith(stage))
        run.kill()
    assert_recovers(workspace, undisturbed)


def test_the_death_of_the_working_process_is_told(workspace, undisturbed, planted):
    drop_claim(workspace, "new")
    status, output = finish(start(workspace, "run", **planted(DIES_AT_A_RENAME)))
    assert status == 1
    assert "stopped by signal 9" in output
    assert_recovers(workspace, undisturbed, published=[0])


def test_ctrl_c_ends_every_process_before_it_returns(workspace, undisturbed):
    drop_claim(workspace, "new")
    run = start(workspace, "run")
    next(line for line in run.stdout if line.startswith("Building"))
    run.send_signal(signal.SIGINT)
    status, output = finish(run)
    assert (status, output.splitlines()[-1]) == (130, "Interrupted.")
    assert "Traceback" not in output
    assert_recovers(workspace, undisturbed)
