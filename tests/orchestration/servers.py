"""Real servers on loopback, and patient waiting for what they do."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import httpx
import psutil

from claimcurve.orchestration.serving.lasting_server import IN_BATCHES
from tests.paths import ROOT

PATIENCE = 300  # seconds; only a fault ever takes that long, even on a busy machine
_KEEPERS = []


@cache
def client():
    """A new client would load every root certificate, which takes far longer than a request on loopback."""
    return httpx.Client(trust_env=False, timeout=PATIENCE, limits=httpx.Limits(max_keepalive_connections=0))


def eventually(condition):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def running(module, *arguments, log, environment=None, cwd=None):
    """`python -m module`, ended afterwards with all that it started."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with log.open("wb") as output:
        process = subprocess.Popen(command, env=os.environ | (environment or {}), cwd=cwd, stdout=output, stderr=output)
    try:
        yield process
    finally:
        for each in descendants(process) if process.poll() is None else []:
            with suppress(psutil.NoSuchProcess):
                each.kill()
        process.kill()
        process.wait()


def descendants(process):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(process.pid).children(recursive=True)
    return []


@contextmanager
def prefect_server(home):
    port = free_port()
    address = f"http://127.0.0.1:{port}/api"
    arguments = ("server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    settings = {"PREFECT_HOME": str(home), "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"} | IN_BATCHES
    with running("prefect", *arguments, log=home / "server.log", environment=settings) as server:
        eventually(lambda: server.poll() is not None or _answers(address))
        assert server.poll() is None, (home / "server.log").read_text()
        yield address


def _answers(address):
    with suppress(httpx.TransportError):
        return client().get(f"{address}/health", timeout=5).is_success
    return False


def lasting_prefect_server(owner, home):
    """The address of one that lasts for as long as the process `owner` does."""
    command = [sys.executable, "-m", __name__, str(owner), str(home)]
    with (home / "keeper.log").open("wb") as log:
        keeper = subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    eventually(lambda: keeper.poll() is not None or (home / "address").exists())
    assert keeper.poll() is None, (home / "keeper.log").read_text()
    _KEEPERS.append(keeper)
    return (home / "address").read_text()


if __name__ == "__main__":
    with prefect_server(home := Path(sys.argv[2])) as address:
        (home / "starting").write_text(address)
        (home / "starting").rename(home / "address")
        with suppress(psutil.NoSuchProcess):
            owner = psutil.Process(int(sys.argv[1]))
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
