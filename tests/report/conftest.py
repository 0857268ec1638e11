from functools import partial

import pytest

from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.report import workspaces
from tests.sharing import made_once


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """Gives the workspace of that name in `workspaces`, refreshed and with its report."""

    def refreshed(name, folder):
        getattr(workspaces, name)(folder / "fleet")
        refresh_locally(folder / "fleet")
        return str(folder / "fleet")

    def workspace_of(name):
        return Workspace.at(made_once(tmp_path_factory, name, partial(refreshed, name)))

    return workspace_of
