"""Other programs around a workspace: old clients, notebooks, and Prefect's servers and settings."""

import http.server
import json
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from claimcurve.db.reading import reading
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.orchestration.refreshing import refresh
from claimcurve.orchestration.serving.deploying import schedule_of
from claimcurve.orchestration.serving.watching import Watch
from claimcurve.results.building import finishing
from claimcurve.store.forgetting import forget
from tests.bench import refresh_locally
from tests.orchestration.fleet import drop_claim
from tests.paths import ROOT

OLD_CLIENT = ROOT / ".venv/old-duckdb"
COUNTING = """
import json, sys, duckdb
db = duckdb.connect(sys.argv[1], read_only=True)
names = db.sql("select table_name, table_type from information_schema.tables").fetchall()
print(json.dumps([duckdb.__version__, {name: [kind, len(db.sql(f"from {name}").fetchall())] for name, kind in names}]))
"""


def test_a_client_of_duckdb_1_reads_every_table_and_view(workspace, monkeypatch):
    assert OLD_CLIENT.is_dir(), "`make test` installs it"
    monkeypatch.setattr(finishing, "_MOST_STORED_ROWS", 0)
    refresh_locally(workspace.root, force=True)
    command = [sys.executable, "-c", COUNTING, workspace.database]
    (old, counts), (_, expected) = (
        json.loads(subprocess.check_output(command, env={"PYTHONPATH": path})) for path in (str(OLD_CLIENT), "")
    )
    assert old.startswith("1.0") and counts == expected
    assert counts["mcf_by_age"][0] == "VIEW" and counts["mcf_by_age"][1] > 0


@contextmanager
def held_open(database):
    script = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", script, database], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as held:
        held.stdout.readline()
        yield


def test_a_notebook_that_holds_the_results_is_named_and_stops_no_refresh(workspace):
    with held_open(workspace.database):
        with pytest.raises(ClaimcurveError, match="held open for writing"), reading(workspace.database):
            pass
        assert refresh_locally(workspace.root, force=True).new_alerts == []


def test_a_refused_login_is_named_and_its_password_is_not(workspace, monkeypatch):
    logins = []

    class Refusing(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            logins.append(self.headers["Authorization"])
            self.send_error(401)

        do_GET = do_POST

    with http.server.HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://me:hunter2@127.0.0.1:{server.server_port}/api")
        with pytest.raises(ClaimcurveError, match="refuses the login") as caught:
            refresh(workspace.root, force=True)
        server.shutdown()
    assert "hunter2" not in str(caught.value) + (workspace.store / "refresh.log").read_text()
    assert logins[-1] == "Basic bWU6aHVudGVyMg=="


def test_a_run_ends_when_its_server_dies(workspace, planted, monkeypatch, tmp_path):
    (tmp_path / "prefect.toml").write_text("[api]\nrequest_timeout = 'broken'")
    monkeypatch.chdir(tmp_path)
    dying = "import os, uvicorn\nuvicorn.Server.on_tick = lambda *_: os._exit(1)\n"
    monkeypatch.setenv("PYTHONPATH", planted(dying)["PYTHONPATH"])
    with pytest.raises(ClaimcurveError, match="temporary server stopped"):
        refresh(workspace.root, force=True)
    assert refresh_locally(workspace.root, force=True).refreshed


def test_a_cron_with_seconds_is_refused(workspace):
    workspace.settings_file.write_text('schedule.cron = "0 0 2 * * *"')
    with pytest.raises(UsageError, match="five fields"):
        schedule_of(workspace)


def test_the_service_notices_a_forgotten_upload(workspace):
    drop_claim(workspace, "extra")
    refresh_locally(workspace.root)
    watch = Watch(workspace)
    forget(workspace, "extra.csv")
    watch.news(0)
    assert watch.news(60) == [workspace.forgotten]
