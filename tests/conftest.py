"""Keeps every test away from the user's Prefect and from telemetry, and shares one real server among them."""

import atexit
import os
import shutil
import tempfile

import pytest

from claimcurve.orchestration.connection import NO_TELEMETRY, ONE_BLAS_THREAD
from tests.operations.servers import prefect_server

for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_HOME = tempfile.mkdtemp(prefix="claimcurve-tests-")
atexit.register(shutil.rmtree, _HOME, ignore_errors=True)
os.environ.update(NO_TELEMETRY | ONE_BLAS_THREAD, PREFECT_HOME=_HOME)

_SLOW_FILES = ("test_api", "test_chain", "test_from_files", "test_invariance", "test_real_data", "test_properties")


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The API address of a Prefect server on loopback. It starts when first asked for, once in each test process."""
    with prefect_server(tmp_path_factory.mktemp("prefect")) as address:
        yield address


def pytest_collection_modifyitems(items):
    """A test that refreshes a workspace, or needs a server or a browser, is slow."""
    for item in items:
        is_listed = item.path.parent.name in ("ledger", "operations", "report") or item.path.stem in _SLOW_FILES
        if is_listed or {"demo", "prefect_api", "repository"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
