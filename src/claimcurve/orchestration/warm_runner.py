"""Runs a deployment's flow runs, one at a time, in a process that stays loaded between them.

Prefect's own runner starts a new process for each, which takes longer than a small refresh does.
"""

import asyncio
import logging
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.responses import SetStateStatus
from prefect.states import Cancelled, Crashed, Pending, State

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.child import Child
from claimcurve.store.freshness import installed_code_version

log = logging.getLogger(__name__)

_FLOWS = "claimcurve.flows.served"
_POLL_SECONDS, _HURRIED_POLL_SECONDS, _HURRY_SECONDS = 1.0, 0.05, 3.0
_LARGE_REFRESH_SECONDS = 30  # after one, the process gives way to a new one, so that its memory is freed


class WarmRunner:
    def __init__(self) -> None:
        self._loader = ThreadPoolExecutor(1)
        self._load()
        self._hurry_until = 0.0
        self._is_next_eager = False
        self._wake = asyncio.Event()

    def expect(self, eager: bool) -> None:
        """A run has been asked for."""
        self._hurry_until, self._is_next_eager = time.monotonic() + _HURRY_SECONDS, eager
        self._wake.set()

    async def serve(self, client: PrefectClient, deployment: UUID) -> None:
        """Until it is cancelled, and then a run under way is cancelled too."""
        try:
            while True:
                try:
                    due = await client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC), 1)
                    if due and (await client.set_flow_run_state(due[0].id, Pending())).status == SetStateStatus.ACCEPT:
                        is_eager, self._is_next_eager = self._is_next_eager and not due[0].auto_scheduled, False
                        self._hurry_until = 0
                        await self._execute(client, due[0].id, is_eager)
                        continue
                except Exception as error:  # the service's own look at the server tells the user
                    log.warning("No run could be started: %s", error)
                self._wake.clear()
                with suppress(TimeoutError):
                    is_hurried = time.monotonic() < self._hurry_until
                    await asyncio.wait_for(self._wake.wait(), _HURRIED_POLL_SECONDS if is_hurried else _POLL_SECONDS)
        finally:
            self._child.kill()

    async def _execute(self, client: PrefectClient, run: UUID, eager: bool) -> None:
        began, running = time.monotonic(), asyncio.create_task(self._call(run, eager))
        try:
            while not (await asyncio.wait([running], timeout=_POLL_SECONDS))[0]:
                if await _is_to_be_cancelled(client, run):
                    self._child.kill()
            running.result()
        except asyncio.CancelledError:
            running.cancel()
            self._child.kill()
            await _end(client, run, Cancelled(message="The service was stopped."))
            raise
        except ClaimcurveError as error:
            self._reload()
            await _end(
                client, run, Cancelled() if await _is_to_be_cancelled(client, run) else Crashed(message=str(error))
            )
        else:
            if time.monotonic() - began > _LARGE_REFRESH_SECONDS:
                self._reload()

    async def _call(self, run: UUID, eager: bool) -> None:
        loaded = await asyncio.wrap_future(self._loaded)
        if loaded != await asyncio.to_thread(installed_code_version) or not self._child.is_alive:
            self._reload()
            await asyncio.wrap_future(self._loaded)
        await asyncio.to_thread(self._child.call, f"{_FLOWS}:run", run, eager)

    def _load(self) -> None:
        self._child = Child(os.environ)
        self._loaded = self._loader.submit(self._child.call, f"{_FLOWS}:prepare")

    def _reload(self) -> None:
        self._child.close()
        self._load()


async def _is_to_be_cancelled(client: PrefectClient, run: UUID) -> bool:
    with suppress(Exception):  # a server that is away for a moment cancels nothing
        state = (await client.read_flow_run(run)).state
        return bool(state and (state.is_cancelling() or state.is_cancelled()))
    return False


async def _end(client: PrefectClient, run: UUID, state: State) -> None:
    known = (await client.read_flow_run(run)).state
    if not (known and known.is_final()):
        await client.set_flow_run_state(run, state, force=True)
