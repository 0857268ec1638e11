import subprocess
import sys

import pytest

from claimcurve.store.workspace import Workspace
from tests.sharing import made_once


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
