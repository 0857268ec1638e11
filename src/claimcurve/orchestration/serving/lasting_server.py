"""The Prefect server of `claimcurve serve`: whole, with its UI, its scheduler and a database in the store."""

import os
import socket
import time
from multiprocessing.process import BaseProcess
from pathlib import Path

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.connection import api_address
from claimcurve.orchestration.forks import start_helper
from claimcurve.orchestration.ports import listening
from claimcurve.orchestration.preloading import uncollected
from claimcurve.orchestration.serving.history import VACUUM

_USUAL_PORT = 4200
_LONGEST_START = 600  # seconds; it takes about ten
# One by one, recording a small refresh's tasks takes the server as long as the refresh takes.
IN_BATCHES = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "3",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
}


class LastingServer:
    """Takes its port and points Prefect at itself when it is made, which must be before Prefect is imported."""

    def __init__(self, home: Path, port: int | None) -> None:
        self.home = home
        self._listener = listening(port, _USUAL_PORT)
        self._process: BaseProcess | None = None
        self._unborn = home / "unfinished"  # marks a database whose first migrations may have been cut short
        self.address = api_address(self._listener)
        os.environ.update(
            IN_BATCHES | VACUUM,
            PREFECT_API_URL=self.address,
            PREFECT_SERVER_DATABASE_CONNECTION_URL=f"sqlite+aiosqlite:///{home / 'prefect.db'}",
            PREFECT_SERVER_DATABASE_TIMEOUT="60",
            PREFECT_SERVER_UI_API_URL="/api",
            PREFECT_SERVER_UI_STATIC_DIRECTORY=str(home / "ui"),
            PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
            # By default any page open in a browser on this machine could call the API.
            PREFECT_SERVER_CORS_ALLOWED_ORIGINS=self.address.removesuffix("/api"),
        )

    def start(self) -> None:
        if self._unborn.exists() or not (self.home / "prefect.db").exists():
            self._unborn.touch()
            for path in [*self.home.glob("prefect.db*"), *self.home.glob("memo_store.toml")]:
                path.unlink()
        with self._listener:
            self._process = start_helper(_run, self._listener)

    def wait_until_ready(self) -> None:
        import httpx

        deadline = time.monotonic() + _LONGEST_START
        while time.monotonic() < deadline:
            self.check_alive()
            try:
                httpx.get(f"{self.address}/health", trust_env=False)
            except httpx.TransportError:
                time.sleep(0.2)
            else:
                self._unborn.unlink(missing_ok=True)
                return
        raise ClaimcurveError(f"Prefect's server did not start in {_LONGEST_START} seconds; store/serve.log says why.")

    def check_alive(self) -> None:
        if not (self._process and self._process.is_alive()):
            raise ClaimcurveError(
                f"Prefect's server stopped; store/serve.log says why. If its database is damaged, delete {self.home}: "
                "that loses Prefect's history and automations, and no upload."
            )


def _run(listener: socket.socket) -> None:
    with uncollected():
        import uvicorn
        from prefect.server.api.server import create_app

        app = create_app()
    if hasattr(os, "nice"):
        os.nice(10)  # it records a refresh's tasks as they end, which can wait where cores are few
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
