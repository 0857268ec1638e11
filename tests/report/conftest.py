from functools import cache

import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.report import workspaces
from tests.report.browsing import chromium, find_chromium


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("Chromium is not installed")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """Gives the workspace of that name in `workspaces`, refreshed and with its report."""

    @cache
    def workspace_of(name):
        root = tmp_path_factory.mktemp(name) / "fleet"
        getattr(workspaces, name)(root)
        refresh_locally(root)
        return Workspace.at(root)

    return workspace_of
