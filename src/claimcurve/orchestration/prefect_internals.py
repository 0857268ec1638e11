"""What a refresh needs of Prefect's insides. pyproject.toml caps its version, and a test fails if they change.

The temporary server of one refresh is Prefect's own routes and rules, on a database in memory. Nobody will look at it,
so it goes without migrations, background services, the UI and the routes that a flow run never calls. That saves 14 s
a refresh over Prefect's own temporary server.
"""

import asyncio
import os
import socket
from multiprocessing.connection import wait

from claimcurve.orchestration.child import give_up
from claimcurve.orchestration.connection import api_address
from claimcurve.orchestration.forks import after, start_helper
from claimcurve.orchestration.ports import LOOPBACK


def start_temporary_server() -> None:
    """Returns at once, with Prefect pointed at the server: calls wait on the open socket while it starts."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        os.environ.update(
            PREFECT_API_URL=api_address(listener),
            PREFECT_API_REQUEST_TIMEOUT="600",
            PREFECT_SERVER_DATABASE_CONNECTION_URL="sqlite+aiosqlite:///:memory:",
            PREFECT_SERVER_DATABASE_TIMEOUT="600",
            PREFECT_LOGGING_TO_API_ENABLED="false",
            PREFECT_CLIENT_CSRF_SUPPORT_ENABLED="false",
            PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED="false",
        )
        import prefect.context  # noqa: F401  (client and server both need it, and a fork shares it)

        server = start_helper(_run, listener)
    stopped = "Prefect's temporary server stopped. The earlier results stand; run again."
    after(lambda: wait([server.sentinel]), lambda: give_up(stopped))


def _run(listener: socket.socket) -> None:
    asyncio.run(_serve(listener))


async def _serve(listener: socket.socket) -> None:
    import uvicorn
    from fastapi import FastAPI
    from prefect.server.api import artifacts, events, flow_runs, flows
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in (index for index in table.indexes if index.unique):  # the others only serve speed
                await connection.execute(CreateIndex(index, if_not_exists=True))
    app = FastAPI(openapi_url=None)
    for routes in (flows, flow_runs, events, artifacts):
        app.include_router(routes.router, prefix="/api")
    config = uvicorn.Config(app, lifespan="off", log_level="warning", timeout_keep_alive=3600, ws_ping_interval=None)
    await uvicorn.Server(config).serve([listener])


def deliver_events() -> None:
    """Prefect sends events, task states and logs in the background, and this process ends without exit handlers."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=30)
