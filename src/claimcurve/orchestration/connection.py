"""Chooses the Prefect server, and the environment in which Prefect runs. Nothing here imports Prefect."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from urllib.parse import unquote, urlsplit

from filelock import FileLock, Timeout

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.orchestration.ports import LOOPBACK
from claimcurve.store.records import read_record, write_record
from claimcurve.store.workspace import Workspace

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}
# The matrices are small, so more threads only spin; and with one, sums are the same on every machine.
_ONE_BLAS_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
# Keeps glibc from handing each temporary array back to the system, and faulting the next one in page by page.
_REUSED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
FOR_NUMPY = _ONE_BLAS_THREAD | _REUSED_MEMORY


def prefect_environment(workspace: Workspace, address: str | None = None) -> dict[str, str]:
    """The user's Prefect settings apply only to a server that the user names. `address` is one of our own."""
    environment = dict(os.environ)
    if not environment.get("PREFECT_API_URL"):
        environment = {key: value for key, value in environment.items() if not key.startswith("PREFECT_")}
        environment["PREFECT_HOME"] = str(workspace.prefect_home)
        environment |= {"PREFECT_API_URL": address} if address else {}
    elif "@" in (parts := urlsplit(environment["PREFECT_API_URL"])).netloc:
        # Left in the address, a login is repeated in errors, and the events' websocket is refused.
        login, _, host = parts.netloc.rpartition("@")
        environment["PREFECT_API_URL"] = parts._replace(netloc=host).geturl()
        environment["PREFECT_API_AUTH_STRING"] = unquote(login)
    unproxied = environment.get("no_proxy") or environment.get("NO_PROXY")
    if unproxied != "*":
        unproxied = ",".join(filter(None, [unproxied, LOOPBACK, "localhost"]))
    proxies = {"no_proxy": unproxied, "NO_PROXY": unproxied}
    return environment | proxies | NO_TELEMETRY | FOR_NUMPY | {"PREFECT_LOGGING_COLORS": "false"}


def api_address(listener: socket.socket) -> str:
    return f"http://{LOOPBACK}:{listener.getsockname()[1]}/api"


def check_server() -> None:
    """Fail at once where PREFECT_API_URL does not answer; Prefect itself would keep trying. Imports Prefect."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    address = os.environ["PREFECT_API_URL"]
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}), get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except Exception as error:
        parts = urlsplit(address)
        shown = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        if getattr(getattr(error, "response", None), "status_code", None) in (401, 403):
            raise ClaimcurveError(
                f"The Prefect server at {shown} refuses the login. Set PREFECT_API_AUTH_STRING to user:password, or "
                "PREFECT_API_KEY for Prefect Cloud."
            ) from None
        raise ClaimcurveError(
            f"The Prefect server at {shown} does not answer ({str(error).partition(chr(10))[0] or repr(error)}). "
            "Start it, correct PREFECT_API_URL (it ends in /api), or unset that to let claimcurve start its own."
        ) from error


@contextmanager
def sole_service(workspace: Workspace) -> Iterator[None]:
    """Held by `serve`. The lock, and not the note of its address, tells that it is alive."""
    workspace.prefect_home.mkdir(parents=True, exist_ok=True)
    try:
        held = _service_lock(workspace).acquire(timeout=2)
    except Timeout:
        raise UsageError(f"`claimcurve serve` is already running for {workspace.root}.") from None
    with held:
        note_service(workspace, None)
        yield


def note_service(workspace: Workspace, address: str | None) -> None:
    write_record(workspace.prefect_home / "service", address)


def service_address(workspace: Workspace) -> str | None:
    """The API of the server that `serve` runs for this workspace, if it is up."""
    address = read_record(workspace.prefect_home / "service")
    if address:
        with suppress(Timeout), _service_lock(workspace).acquire(blocking=False):
            return None
    return address


def _service_lock(workspace: Workspace) -> FileLock:
    return FileLock(workspace.prefect_home / "service.lock")


def check_dask() -> None:
    if find_spec("distributed") is None:
        raise UsageError('--dask needs the extra of that name. In a clone of claimcurve: pip install ".[dask]"')
