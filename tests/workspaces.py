"""Fixtures that several folders share: a small refreshed workspace, the demo's, and ways to reach into a run."""

import os
import shutil
import subprocess
import sys

import httpx
import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.orchestration.fleet import write_fleet
from tests.orchestration.servers import PATIENCE
from tests.sharing import made_once


@pytest.fixture(scope="session")
def _refreshed_once(tmp_path_factory):
    workspace = Workspace.at(tmp_path_factory.mktemp("template") / "fleet")
    write_fleet(workspace)
    refresh_locally(workspace.root)
    return workspace


@pytest.fixture
def workspace(_refreshed_once, tmp_path):
    """A workspace with published results and a report."""
    return Workspace.at(shutil.copytree(_refreshed_once.root, tmp_path / "fleet"))


@pytest.fixture
def api(prefect_api):
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=PATIENCE) as client:
        yield client


@pytest.fixture
def planted(tmp_path):
    """Turns Python source into the environment in which each new process runs it first."""

    def plant(source):
        folder = tmp_path / "planted"
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(source)
        return {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}

    return plant


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """`claimcurve demo` as a newcomer runs it: in an empty folder, with no server."""

    def run(folder):
        done = subprocess.run([sys.executable, "-m", "claimcurve", "demo"], cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return str(folder / "demo"), done.stdout, done.stderr

    root, stdout, stderr = made_once(tmp_path_factory, "newcomer", run)
    return Workspace.at(root), subprocess.CompletedProcess("demo", 0, stdout, stderr)


@pytest.fixture
def demo(demo_run):
    """The demo's workspace. Tests share it, so they leave it as it is."""
    return demo_run[0]
