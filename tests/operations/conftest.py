import os
import shutil

import httpx
import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.operations.fleet import write_fleet
from tests.operations.servers import PATIENCE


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
