import subprocess
import sys

import pytest

from claimcurve.store.workspace import Workspace


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """`claimcurve demo` as a newcomer runs it: in an empty folder, with no server."""
    folder = tmp_path_factory.mktemp("newcomer")
    done = subprocess.run([sys.executable, "-m", "claimcurve", "demo"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Workspace.at(folder / "demo"), done


@pytest.fixture
def demo(demo_run):
    """The demo's workspace. Tests share it, so they leave it as it is."""
    return demo_run[0]
