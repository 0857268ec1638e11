"""Keeps every test away from the user's Prefect and from telemetry, and shares one real server among them."""

import atexit
import gc
import os
import shutil
import tempfile
from functools import partial

import pytest

from claimcurve.orchestration.connection import FOR_NUMPY, NO_TELEMETRY
from tests.orchestration.servers import lasting_prefect_server
from tests.sharing import made_once

for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_HOME = tempfile.mkdtemp(prefix="claimcurve-tests-")
atexit.register(shutil.rmtree, _HOME, ignore_errors=True)
os.environ.update(NO_TELEMETRY | FOR_NUMPY, PREFECT_HOME=_HOME)
os.environ["PYTHONWARNINGS"] = "error:claimcurve.:DeprecationWarning"  # no process that a test starts uses an old name
os.environ.setdefault("CLAIMCURVE_TESTS", str(os.getpid()))  # of the process that starts the others

# As a plugin, so that NumPy is first imported after its threads are set.
pytest_plugins = ["tests.workspaces"]

_SLOW_FOLDERS = {"serving": 0, "orchestration": 0, "project": 1, "pipeline": 1, "report": 2, "models": 3, "ledger": 4}
_REFRESHING_FOLDERS = ("flows", "ledger", "orchestration", "report", "serving", "sources", "store")
_SLOW_FILES = ("test_api", "test_chain", "test_from_files", "test_invariance", "test_real_data", "test_properties")


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The API address of a Prefect server on loopback. It starts when first asked for, and ends with the test run."""
    return made_once(tmp_path_factory, "prefect", partial(lasting_prefect_server, int(os.environ["CLAIMCURVE_TESTS"])))


def pytest_collection_finish():
    """The libraries' millions of objects would be rescanned again and again."""
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


def pytest_collection_modifyitems(items):
    """A test that refreshes a workspace, or needs a server or a browser, is slow.

    The slowest folders come first, so that no process is left with a long file at the end.
    """
    items.sort(key=lambda item: _SLOW_FOLDERS.get(item.path.parent.name, len(_SLOW_FOLDERS)))
    for item in items:
        is_listed = item.path.parent.name in _REFRESHING_FOLDERS or item.path.stem in _SLOW_FILES
        if is_listed or {"demo", "prefect_api", "repository"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
