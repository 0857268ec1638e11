"""Whenever a refresh dies, the published results are whole, and the next one needs no help."""

import signal

import pytest

from tests.bench import refresh_locally
from tests.orchestration.fleet import added_claims, drop_claim, finish, leftovers, processes_of, start
from tests.orchestration.servers import eventually

STAGES = ("Starting Prefect", "Taking in", "Reading", "Validating", "Building", "Analysing", "Checking", "Writing")

# Kills the process just before it renames a file onto TARGET.
DIES_AT_A_RENAME = """
import os, sys
sys.addaudithook(lambda event, args: event == "os.rename" and str(args[1]).endswith(TARGET) and os.kill(os.getpid(), 9))
"""


def assert_recovers(workspace):
    eventually(lambda: not processes_of(workspace))
    assert added_claims(workspace) in (0, 1)
    assert workspace.report.read_text().rstrip().endswith("</html>")
    refresh_locally(workspace.root)
    assert (added_claims(workspace), leftovers(workspace)) == (1, [])


@pytest.mark.parametrize("stage", STAGES)
def test_a_kill_at_any_stage_loses_nothing_and_leaves_no_process(workspace, stage):
    drop_claim(workspace, "new")
    with start(workspace, "run") as run:
        next(line for line in run.stdout if line.startswith(stage))
        run.kill()
    assert_recovers(workspace)


@pytest.mark.parametrize(("target", "published"), [("manifest.json", 0), ("warranty.duckdb", 0), ("report.html", 1)])
def test_a_kill_just_before_a_rename_is_told_and_the_next_run_finishes_the_work(workspace, planted, target, published):
    drop_claim(workspace, "new")
    status, output = finish(start(workspace, "run", **planted(DIES_AT_A_RENAME.replace("TARGET", repr(target)))))
    assert (status, added_claims(workspace)) == (1, published)
    assert "stopped by signal 9" in output
    if published:
        old_report = workspace.report.read_bytes()
        assert finish(start(workspace, "run"))[0] == 0
        assert workspace.report.read_bytes() != old_report
    assert_recovers(workspace)


def test_ctrl_c_ends_every_process_before_it_returns(workspace):
    drop_claim(workspace, "new")
    run = start(workspace, "run")
    next(line for line in run.stdout if line.startswith("Building"))
    run.send_signal(signal.SIGINT)
    _, output = finish(run)
    assert "Traceback" not in output
    assert_recovers(workspace)
