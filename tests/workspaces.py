"""Fixtures that several folders share: a small refreshed workspace, the demo's, and ways to reach into a run."""

import os
import shutil
import subprocess
import sys
from functools import partial

import httpx
import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.orchestration.fleet import write_fleet
from tests.orchestration.servers import PATIENCE
from tests.sharing import made_once


@pytest.fixture(scope="session")
def small_workspace(tmp_path_factory):
    """Tests share it, so they work on a copy."""

    def refreshed(folder):
        write_fleet(workspace := Workspace.at(folder / "fleet"))
        refresh_locally(workspace.root)
        return str(workspace.root)

    return Workspace.at(made_once(tmp_path_factory, "small", refreshed))


@pytest.fixture
def workspace(small_workspace, tmp_path):
    """A workspace with published results and a report."""
    return Workspace.at(shutil.copytree(small_workspace.root, tmp_path / "fleet"))


@pytest.fixture
def api(prefect_api):
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=PATIENCE) as client:
        yield client


def running_first(source, folder):
    """The environment in which each new process runs this Python source first."""
    (folder := folder / "planted").mkdir()
    (folder / "sitecustomize.py").write_text(source)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


@pytest.fixture
def planted(tmp_path):
    return partial(running_first, folder=tmp_path)


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """`claimcurve demo` as a newcomer runs it: in an empty folder, with no server."""

    def run(folder):
        done = subprocess.run([sys.executable, "-m", "claimcurve", "demo"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return str(folder / "demo"), done.stdout, done.stderr

    root, stdout, stderr = made_once(tmp_path_factory, "newcomer", run)
    return Workspace.at(root), subprocess.CompletedProcess("demo", 0, stdout, stderr)


@pytest.fixture(scope="session")
def demo(demo_run):
    """The demo's workspace. Tests share it, so they leave it as it is."""
    return demo_run[0]


@pytest.fixture(scope="session")
def browser():
    from tests.report.browsing import chromium, find_chromium  # Playwright takes a while to load

    if not find_chromium():
        pytest.skip("Chromium is not installed")
    with chromium() as opened:
        yield opened
