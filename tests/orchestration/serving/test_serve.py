"""`claimcurve serve` and prefect.yaml, against real servers."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime

import httpx
import pytest

from claimcurve.errors import UsageError
from claimcurve.orchestration import events
from claimcurve.orchestration.serving.deploying import schedule_of
from claimcurve.orchestration.serving.history import KEPT_RUNS
from claimcurve.store.manifest import load_manifest
from claimcurve.store.records import write_record
from tests.orchestration.fleet import (
    CLAIM_HEADER,
    added_claims,
    claim_row,
    drop_claim,
    finish,
    leftovers,
    listening_hosts,
    processes_of,
    start,
    workers_of,
)
from tests.orchestration.servers import PATIENCE, client, descendants, eventually, free_port, running
from tests.paths import ROOT

MANUAL = (ROOT / "docs/operations.md").read_text("utf-8")
EVERY_FEW = "* * * * * */8"
OFTEN = f'as_of = 2024-06-30\n[schedule]\ncron = "{EVERY_FEW}"\n'


@contextmanager
def serving(workspace, *arguments, **environment):
    """The process, and a function that gives all that it has printed."""
    log = workspace.root.parent / "serve.out"
    command = ("serve", workspace.root, *arguments)
    with running("claimcurve", *command, log=log, environment=environment, cwd=log.parent) as process:

        def printed():
            assert process.poll() is None, log.read_text()
            return log.read_text()

        eventually(lambda: "Watching" in printed())
        yield process, printed


def flow_runs(address, **wanted):
    body = {"flow_runs": wanted}
    return client().post(f"{address}/flow_runs/filter", json=body).json()


def emit_the_manuals_event(address):
    [line] = re.findall(r"^prefect event emit .*", MANUAL, re.MULTILINE)
    subprocess.run([sys.executable, "-m", *line.split()], env=os.environ | {"PREFECT_API_URL": address}, check=True)


def assert_the_schedule_fires(workspace, address, printed):
    """The watch does not see that the report is gone, so a run that starts later and writes it is the schedule's."""
    eventually(lambda: re.search("Refreshed|Nothing changed", printed()))
    with workspace.turn():
        workspace.report.unlink()
    ticked = {
        "tags": {"all_": ["auto-scheduled"]},
        "state": {"type": {"any_": ["COMPLETED"]}},
        "start_time": {"after_": datetime.now(UTC).isoformat()},
    }
    here = {"workspace": str(workspace.root)}
    eventually(lambda: printed() and [run for run in flow_runs(address, **ticked) if run["parameters"] == here])
    assert workspace.report.exists()


def test_the_service_follows_uploads_and_events_stops_cleanly_and_ticks_after_a_restart(workspace):
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    drop_claim(workspace, "while-down")
    with serving(workspace, "--port", port) as (process, printed):
        assert address in printed()
        page = httpx.get(address, headers={"accept": "text/html"}, follow_redirects=True, trust_env=False, timeout=60)
        assert "<!doctype html>" in page.text.lower()
        assert listening_hosts(processes_of(workspace)) == {"127.0.0.1"}
        eventually(lambda: "Refreshed: 901 rows" in printed())

        with (workspace.inbox / "slow.csv").open("w") as slow:
            slow.write(CLAIM_HEADER + claim_row("slow-1"))
            slow.flush()
            for number in range(50):
                drop_claim(workspace, f"burst-{number}")
            eventually(lambda: "Refreshed: 951 rows" in printed())
            slow.write(claim_row("slow-2"))
        eventually(lambda: "Refreshed: 953 rows" in printed())
        assert added_claims(workspace) == 53
        assert printed().count("Refreshed") <= 5
        assert {upload.version for upload in load_manifest(workspace)} == {1}

        refreshes = printed().count("Refreshed")
        workspace.report.unlink()  # which the watch does not see
        emit_the_manuals_event(f"{address}/api")
        eventually(lambda: printed().count("Refreshed") > refreshes)
        assert workspace.report.exists()

        assert finish(start(workspace, "serve"))[0] == 2
        assert finish(start(workspace, "run", "--force"))[0] == 0
        assert len(flow_runs(f"{address}/api", deployment_id={"is_null_": True})) == 1

        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE) == 0
    assert (workers_of(workspace), leftovers(workspace)) == ([], [])
    eventually(lambda: not processes_of(workspace))

    workspace.settings_file.write_text(OFTEN)
    write_record(
        workspace.prefect_home / "next-refresh",
        {"schedule": [EVERY_FEW, "UTC"], "due": (now := time.time()), "late": now},
    )
    with serving(workspace, "--port", port) as (_, printed):
        assert "did not start" in printed()
        for _ in range(KEPT_RUNS + 5):
            [flow] = client().post(f"{address}/api/flows/filter").json()
            client().post(f"{address}/api/flow_runs/", json={"flow_id": flow["id"], "state": {"type": "COMPLETED"}})
        assert_the_schedule_fires(workspace, f"{address}/api", printed)
        eventually(lambda: len(flow_runs(f"{address}/api", state={"type": {"any_": ["COMPLETED"]}})) <= KEPT_RUNS)
        wanted = {"filter": {"event": {"name": [events.MISSED]}}}
        eventually(lambda: client().post(f"{address}/api/events/filter", json=wanted).json()["events"])


def test_on_a_named_server_it_takes_a_new_schedule_and_outlives_a_kill_and_a_stop(workspace, prefect_api, api):
    """One workspace goes through three services, since each takes long to start."""

    def under_way():
        running_now = {"deployment_id": {"any_": [deployment["id"]]}, "state": {"type": {"any_": ["RUNNING"]}}}
        [run] = eventually(lambda: flow_runs(prefect_api, **running_now))
        return f"/flow_runs/{run['id']}"

    def state_of(run):
        return api.get(run).json()["state_type"]

    drop_claim(workspace, "new")
    with (
        workspace.turn(),
        serving(workspace, PREFECT_API_URL=prefect_api) as (process, _),
    ):  # the turn keeps runs waiting
        everyone = api.post("/deployments/filter").json()
        [deployment] = [each for each in everyone if each["parameters"]["workspace"] == str(workspace.root)]
        assert deployment["schedules"][0]["schedule"]["cron"] == "0 2 * * *"
        killed = under_way()
        process.kill()
        eventually(lambda: not processes_of(workspace))

    with serving(workspace, PREFECT_API_URL=prefect_api) as (process, printed):
        eventually(lambda: "Refreshed" in printed())
        assert (added_claims(workspace), state_of(killed)) == (1, "CRASHED")

        workspace.settings_file.write_text(OFTEN)
        assert_the_schedule_fires(workspace, prefect_api, printed)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert api.get(f"/deployments/{deployment['id']}").json()["paused"]
    assert workers_of(workspace) == []

    with serving(workspace, PREFECT_API_URL=prefect_api) as (process, printed):
        assert_the_schedule_fires(workspace, prefect_api, printed)
        with workspace.turn():
            cancelled = under_way()
            api.post(f"{cancelled}/set_state", json={"state": {"type": "CANCELLING"}})
            eventually(lambda: state_of(cancelled) == "CANCELLED")
            crashed = under_way()
            descendants(process)[-1].kill()
            eventually(lambda: state_of(crashed) == "CRASHED")
        api.delete(f"/deployments/{deployment['id']}")  # or the shared server would go on scheduling it


@pytest.mark.parametrize(("key", "value"), [("cron", "at two"), ("cron", "0 2 30 2 *"), ("timezone", "Mars/Olympus")])
def test_a_wrong_schedule_is_named(workspace, key, value):
    workspace.settings_file.write_text(f'[schedule]\n{key} = "{value}"\n')
    with pytest.raises(UsageError, match=f"claimcurve.toml: schedule.{key}"):
        schedule_of(workspace)


def test_the_service_does_not_start_on_a_wrong_schedule(workspace):
    workspace.settings_file.write_text('schedule.cron = "at two"')
    status, output = finish(start(workspace, "serve", "--port", free_port()))
    assert status == 2
    assert "claimcurve.toml: schedule.cron" in output


def test_a_port_in_use_is_named(workspace):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, output = finish(start(workspace, "serve", "--port", port))
    assert status == 2
    assert f"--port {port} cannot be used" in output


def test_the_documented_automation_is_accepted(prefect_api, api, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    [example] = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    subprocess.run([sys.executable, "-c", example.replace("https://hooks.slack.com", prefect_api)], check=True)
    [automation] = [each for each in api.post("/automations/filter").json() if "warranty team" in each["name"]]
    api.delete(f"/automations/{automation['id']}")
    assert set(automation["trigger"]["expect"]) == {
        events.ALERT,
        events.REFUSED,
        events.DEGRADED,
        events.FAILED,
        events.MISSED,
    }


def test_prefect_yaml_deploys_a_flow_that_an_event_runs(workspace, prefect_api, api, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    monkeypatch.setenv("CLAIMCURVE_WORKSPACE", str(workspace.root))
    (tmp_path / "prefect.yaml").write_bytes((ROOT / "prefect.yaml").read_bytes())

    def prefect(arguments):
        subprocess.run([sys.executable, "-m", "prefect", *arguments.split()], cwd=tmp_path, check=True)

    prefect("work-pool create claimcurve --type process")
    prefect("--no-prompt deploy --all")
    deployment = api.get("/deployments/name/claimcurve-refresh/warranty").json()
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 2 * * *"

    log = tmp_path / "worker.log"
    with running("prefect", "worker", "start", "--pool", "claimcurve", "--limit", 1, log=log, cwd=tmp_path):
        eventually(lambda: "started" in log.read_text())
        drop_claim(workspace, "new")
        emit_the_manuals_event(prefect_api)
        eventually(lambda: added_claims(workspace) == 1)
