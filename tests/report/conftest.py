from functools import cache

import pytest

from claimcurve.report.page import write_report
from claimcurve.workspace import Workspace
from tests.fleets import refresh_directly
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
        workspace, outcome = Workspace.at(root), refresh_directly(root)
        write_report(workspace.database, workspace.report, outcome.new_alerts, workspace.cache)
        return workspace

    return workspace_of
