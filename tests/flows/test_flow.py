"""What the flow does about faults, and what it leaves in Prefect. It runs in this process, to meet mocked faults."""

import errno
import os

import pytest
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from claimcurve.analyses.curves import power_laws
from claimcurve.errors import ClaimcurveError
from claimcurve.flows import refresh as flow_module
from claimcurve.flows.refresh import refresh_flow
from claimcurve.ledger import build
from claimcurve.ledger.rules import tables
from claimcurve.orchestration import events
from claimcurve.pipeline import refresh
from claimcurve.pipeline.registry import all_steps
from claimcurve.report import page
from tests.orchestration.fleet import CLAIM_HEADER, added_claims, ask, contents, drop_claim, leftovers
from tests.orchestration.servers import eventually


@pytest.fixture
def run_flow(workspace, prefect_api, monkeypatch):
    """Gives the flow run's final state."""
    monkeypatch.setattr(flow_module, "QUIET_SECONDS", 0)
    with temporary_settings({PREFECT_API_URL: prefect_api}):
        yield lambda **request: refresh_flow(str(workspace.root), **request, return_state=True)
        EventsWorker.drain_all()
        APILogWorker.drain_all()


def messages(api, workspace, event):
    resource = events.resource_of(workspace.root)["prefect.resource.id"]
    wanted = {"filter": {"event": {"name": [event]}, "resource": {"id": [resource]}}}
    return [each["payload"]["message"] for each in api.post("/events/filter", json=wanted).json()["events"]]


def of_run(api, state, things):
    wanted = {"flow_runs": {"id": {"any_": [str(state.state_details.flow_run_id)]}}}
    return api.post(f"/{things}/filter", json=wanted).json()


def failing_once(function, error):
    """Fails after doing the work, which is the harder case for a second try."""
    errors = [error]

    def flaky(*arguments, **options):
        result = function(*arguments, **options)
        if errors:
            raise errors.pop()
        return result

    return flaky


def test_a_refresh_leaves_named_tasks_a_summary_and_events(workspace, run_flow, api):
    recall = (f"R{n},U{n},2024-05-{1 + n % 28:02},pump,90\n" for n in range(0, 450, 3))
    (workspace.inbox / "surge.csv").write_text(CLAIM_HEADER + "".join(recall))
    (workspace.inbox / "<b>notes.csv").write_text("colour,shape\nred,round\n")
    state = run_flow()

    assert state.result().exit_status == 3
    [artifact] = of_run(api, state, "artifacts")
    assert "## New alerts" in artifact["data"]
    assert r"\<b\>notes.csv" in artifact["data"]
    assert any("city, pump" in each for each in eventually(lambda: messages(api, workspace, events.ALERT)))
    assert eventually(lambda: messages(api, workspace, events.REFUSED))[0].startswith("<b>notes.csv was refused")
    assert "1,050 loaded" in eventually(lambda: messages(api, workspace, events.REFRESHED))[0]
    named = {"Take in the inbox", "Build the ledger", "reserve: city", "Write the report", "Publish"}
    eventually(lambda: named <= {task["name"] for task in of_run(api, state, "task_runs")})
    assert run_flow(force=True).result().new_alerts == []


def test_a_ledger_too_large_to_write_beside_the_analyses_is_written_first(workspace, run_flow, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_ROWS_BESIDE_ANALYSES", 0)
    drop_claim(workspace, "new")
    assert run_flow().is_completed()
    assert added_claims(workspace) == 1


def test_passing_faults_are_retried(workspace, run_flow, monkeypatch):
    hiccup = OSError(errno.EIO, "Input/output error")
    steps = [(refresh, "prepare_job"), (build, "kept"), (tables, "fill"), (page, "write_report")]
    for module, name in steps:
        monkeypatch.setattr(module, name, failing_once(getattr(module, name), hiccup))
    drop_claim(workspace, "new")
    assert run_flow().result().report == workspace.report
    assert added_claims(workspace) == 1


@pytest.mark.parametrize("full_at", ["manifest.json", "report.html", "warranty.duckdb"])
def test_a_full_disk_fails_the_run_with_one_message_and_loses_nothing(workspace, run_flow, api, monkeypatch, full_at):
    drop_claim(workspace, "new")
    before = workspace.database.read_bytes(), workspace.report.read_bytes()
    os_open = os.open

    def full(path, *arguments, **options):
        if full_at in str(path):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return os_open(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", full)
        state = run_flow()
    assert state.is_failed()
    with pytest.raises(ClaimcurveError, match="The disk is full"):
        state.result()
    assert "The disk is full" in eventually(lambda: messages(api, workspace, events.FAILED))[0]
    assert (workspace.database.read_bytes(), workspace.report.read_bytes(), leftovers(workspace)) == (*before, [])
    assert run_flow().is_completed()
    assert added_claims(workspace) == 1


def test_a_disk_that_fills_after_publishing_does_not_unsay_the_results(workspace, run_flow, monkeypatch):
    monkeypatch.setattr(refresh, "record_run", failing_once(lambda *_: None, OSError(errno.ENOSPC, "full")))
    drop_claim(workspace, "new")
    assert run_flow().result().refreshed
    assert added_claims(workspace) == 1


def test_a_failed_report_is_told_removes_the_old_one_and_is_tried_again(workspace, run_flow, monkeypatch):
    monkeypatch.setattr(page, "write_report", failing_once(page.write_report, KeyError("chart")))
    drop_claim(workspace, "new")
    assert run_flow().result().report is None
    assert (added_claims(workspace), workspace.report.exists()) == (1, False)
    assert ask(workspace, "select count(*) from warnings where message like 'The report could not%chart%'") == [(1,)]
    assert run_flow().result().report.exists()
    assert not run_flow().result().refreshed


def test_an_audit_leaves_the_published_results_alone(workspace, run_flow, tmp_path):
    before = {path: content for path, content in contents(workspace.root).items() if path.parent == workspace.root}
    outcome = run_flow(output=tmp_path / "audit.duckdb").result()
    assert (outcome.database.exists(), outcome.report) == (True, None)
    assert before.items() <= contents(workspace.root).items()


def test_the_graph_of_a_run_has_every_step_with_its_edges(run_flow, api):
    run_id = run_flow(force=True).state_details.flow_run_id

    def edges():
        nodes = dict(api.get(f"/flow_runs/{run_id}/graph-v2").json()["nodes"])
        name = {key: node["label"].split(" - ")[-1].partition(":")[0] for key, node in nodes.items()}
        found = {name[key]: {name.get(each["id"]) for each in node["parents"]} for key, node in nodes.items()}
        return found if "Publish" in found and all_steps().keys() <= found.keys() else None

    graph = eventually(edges)
    assert {name: graph[name] for name in all_steps()} == {
        name: set(step.upstream) or {"Build the ledger"} for name, step in all_steps().items()
    }
    assert graph["Assemble and check the results"] > {"Write what went in", "power_laws", "alerts"}
    assert graph["Publish"] == {"Write the report"}


def test_a_failed_analysis_ends_the_flow_degraded_with_an_event(workspace, run_flow, api, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(power_laws, "fit_likelihood", lambda *_: 1 / 0)
        state = run_flow(force=True)
    assert (state.name, state.is_completed(), state.result().degraded) == ("Degraded", True, True)
    assert "power_law_fits failed" in eventually(lambda: messages(api, workspace, events.DEGRADED))[0]
    assert of_run(api, state, "artifacts")[0]["data"].startswith("## Degraded")
    named = eventually(lambda: [each for each in of_run(api, state, "task_runs") if each["state_name"] == "Degraded"])
    assert [each["name"] for each in named] == ["power_laws: city and 2 more"]
    assert run_flow().name == "Completed"
