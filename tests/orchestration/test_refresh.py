"""`claimcurve run` and `claimcurve.refresh`, with a real Prefect server behind them."""

import logging
import os
import shutil
import signal
import socket

import duckdb
import pytest

import claimcurve
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.store.workspace import Workspace
from tests.orchestration.fleet import (
    added_claims,
    ask,
    contents,
    drop_claim,
    finish,
    leftovers,
    listening_hosts,
    processes_of,
    start,
)
from tests.orchestration.servers import free_port


def test_a_run_needs_no_set_up_makes_no_noise_and_leaves_nothing_behind(workspace, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    drop_claim(workspace, "new")
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        proxy.setblocking(False)
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        proxies = {f"{scheme}_proxy": address for scheme in ("http", "https", "all")} | {"no_proxy": "", "NO_PROXY": ""}
        telemetry = {"DO_NOT_TRACK": "0", "PREFECT_SERVER_ANALYTICS_ENABLED": "true", "GX_ANALYTICS_ENABLED": "true"}
        run = start(workspace, "run", "--as-of", "2024-07-31", HOME=str(home), TMPDIR=str(home), **proxies, **telemetry)
        next(line for line in run.stdout if "Building the ledger" in line)
        assert listening_hosts(processes_of(workspace)) <= {"127.0.0.1"}
        status, output = finish(run)
        with pytest.raises(BlockingIOError):
            proxy.accept()

    assert (status, added_claims(workspace)) == (0, 1)
    assert "Flow run" not in output
    assert "Flow run" in (workspace.store / "refresh.log").read_text()
    assert (processes_of(workspace), leftovers(workspace), list(home.iterdir())) == ([], [], [])
    assert ask(workspace, "select distinct as_of::text from products") == [("2024-07-31",)]
    assert "Nothing changed" in finish(start(workspace, "run", "--as-of", "2024-07-31"))[1]


def test_python_can_refresh_with_a_reader_open_try_again_and_keep_its_own_state(workspace, prefect_api, monkeypatch):
    """A mistake that only the flow meets is still a wrong call."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)

    def state():
        return dict(os.environ), logging.root.level, list(logging.root.handlers), signal.getsignal(signal.SIGTERM)

    before = state()
    with duckdb.connect(workspace.database, read_only=True) as reader:
        [(old,)] = reader.execute("select count(*) from claims").fetchall()
        drop_claim(workspace, "new")
        workspace.suites.mkdir()
        (workspace.suites / "claims.json").write_text("{")
        with pytest.raises(UsageError, match=r"expectations/claims\.json") as raised:
            claimcurve.refresh(workspace.root)
        assert (raised.value.exit_status, "Traceback" in str(raised.value)) == (2, False)
        shutil.rmtree(workspace.suites)
        outcome = claimcurve.refresh(workspace.root)
        assert (outcome.refreshed, outcome.report, added_claims(workspace)) == (True, workspace.report, 1)
        assert reader.execute("select count(*) from claims").fetchall() == [(old,)]
    assert state() == before


def test_two_runs_at_once_take_turns(workspace, prefect_api):
    drop_claim(workspace, "new")
    with workspace.turn():
        runs = [start(workspace, "run", PREFECT_API_URL=prefect_api) for _ in range(2)]
        assert all("Waiting for another refresh" in run.stdout.readline() for run in runs)
        assert added_claims(workspace) == 0
    endings = [finish(run) for run in runs]
    assert [status for status, _ in endings] == [0, 0]
    assert sorted("Nothing changed" in output for _, output in endings) == [False, True]
    assert added_claims(workspace) == 1


def test_a_server_that_does_not_answer_is_named(workspace, monkeypatch):
    address = f"http://127.0.0.1:{free_port()}/api"
    monkeypatch.setenv("PREFECT_API_URL", address)
    drop_claim(workspace, "new")
    with pytest.raises(ClaimcurveError, match=f"{address} does not answer.*PREFECT_API_URL") as raised:
        claimcurve.refresh(workspace.root)
    assert (raised.value.exit_status, added_claims(workspace)) == (1, 0)


def test_a_path_that_duckdb_cannot_write_to_is_refused(workspace, tmp_path):
    with pytest.raises(UsageError, match=r"--output has a \? in its path"):
        claimcurve.refresh(workspace.root, output=tmp_path / "why?.duckdb")
    with pytest.raises(UsageError, match=r"workspace has a \? in its path"):
        claimcurve.refresh(workspace.root.rename(tmp_path / "why?"))


@pytest.mark.parametrize("command", ["run", "serve"])
def test_a_store_of_a_newer_format_is_refused_untouched(tmp_path, command):
    workspace = Workspace.at(tmp_path / "fleet")
    workspace.scratch.mkdir(parents=True)
    workspace.manifest_file.write_text('{"format": 3}')
    before = contents(workspace.root)
    status, output = finish(start(workspace, command))
    assert (status, contents(workspace.root)) == (1, before)
    assert "format 3" in output


def test_the_insides_of_prefect_that_the_temporary_server_uses_are_still_there():
    from prefect.server.api import artifacts, events, flow_runs, flows

    served = {route.path for routes in (flows, flow_runs, events, artifacts) for route in routes.router.routes}
    assert served >= {"/flows/", "/flow_runs/", "/flow_runs/{id:uuid}/set_state", "/events/in", "/artifacts/"}
