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

# A test is slow if it is marked so, or if it needs a refreshed workspace, a server or a browser.
_SLOW_FIXTURES = {"bench", "small_workspace", "demo_run", "reported", "browser", "prefect_api", "planted", "repository"}


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The API address of a Prefect server on loopback. It starts when first asked for, and ends with the test run."""
    return made_once(tmp_path_factory, "prefect", partial(lasting_prefect_server, int(os.environ["CLAIMCURVE_TESTS"])))


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """What the imports make lives for ever. The process that only hands out tests imports none."""
    if not session.config.pluginmanager.has_plugin("dsession"):
        gc.disable()


def pytest_collection_finish():
    """The libraries' millions of objects would be rescanned again and again."""
    gc.freeze()
    gc.enable()
    gc.set_threshold(20_000, 20, 20)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The files that wait for other processes come first, so that no worker is left with a long test at the end."""
    for item in items:
        if _SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    waiting = {item.path for item in items if {"prefect_api", "planted", "repository"} & set(item.fixturenames)}
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path not in waiting, item.path not in slow))
