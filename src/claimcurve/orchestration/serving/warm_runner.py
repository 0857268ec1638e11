"""Runs a deployment's flow runs, one at a time, in a process that stays loaded between them.

Prefect's own runner starts a new process for each, which takes longer than a small refresh does.
"""

import asyncio
import logging
import os
import time
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.responses import SetStateStatus
from prefect.states import Cancelled, Crashed, Failed, Pending, State

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.child import Child, ChildDiedError
from claimcurve.orchestration.events import FAILED, emit
from claimcurve.pipeline.job import limits_of, overdue
from claimcurve.store.freshness import installed_code_version
from claimcurve.store.workspace import Workspace

log = logging.getLogger(__name__)

_FLOWS = "claimcurve.flows.served"
_POLL_SECONDS = 1.0
_LARGE_REFRESH_SECONDS = 30  # after one, the process gives way to a new one, so that its memory is freed
_MOST_GROWTH = 100_000_000  # bytes since its first refresh; likewise


class WarmRunner:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.is_running = workspace, False
        self._load()
        self.wake = asyncio.Event()  # set when a run is due

    async def serve(self, client: PrefectClient, deployment: UUID) -> None:
        """Until it is cancelled, and then a run under way is cancelled too."""
        try:
            while True:
                self.wake.clear()
                try:
                    due = await client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC), 1)
                    if due and (await client.set_flow_run_state(due[0].id, Pending())).status == SetStateStatus.ACCEPT:
                        await self._execute(client, due[0].id)
                        continue
                except Exception as error:  # the service's own look at the server tells the user
                    log.warning("No run could be started: %s", error)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self.wake.wait(), _POLL_SECONDS)
        finally:
            self._child.close()

    async def _execute(self, client: PrefectClient, run: UUID) -> None:
        began, running, is_overdue = time.monotonic(), asyncio.create_task(self._call(run)), False
        limits = limits_of(self._workspace)
        self.is_running = True
        try:
            while not (await asyncio.wait([running], timeout=_POLL_SECONDS))[0]:
                is_overdue = time.monotonic() - began > limits.refresh_timeout
                if is_overdue or await _is_to_be_cancelled(client, run):
                    self._child.close()
            growth = running.result()
        except asyncio.CancelledError:
            running.cancel()
            self._child.close()
            with suppress(Exception):  # or else the next service ends it
                await _end(client, run, Cancelled(message="The service was stopped."))
            raise
        except ClaimcurveError as error:
            self._reload()
            state: State = Failed(message=overdue(limits)) if is_overdue else Crashed(message=str(error))
            if not await _end_surely(client, run, state):
                emit(FAILED, self._workspace.root, state.message or "")
        else:
            if time.monotonic() - began > _LARGE_REFRESH_SECONDS or growth > _MOST_GROWTH:
                self._reload()
        finally:
            self.is_running = False

    async def _call(self, run: UUID) -> int:
        await asyncio.to_thread(self._child.result_of, self._loaded)
        if not await asyncio.to_thread(self._is_alive_and_current):
            self._reload()
            await asyncio.to_thread(self._child.result_of, self._loaded)
        growth: int = await asyncio.to_thread(self._child.call, f"{_FLOWS}:run", run)
        return growth

    def _is_alive_and_current(self) -> bool:
        with suppress(ChildDiedError):
            return bool(self._child.call("claimcurve.store.freshness:code_version") == installed_code_version())
        return False

    def _load(self) -> None:
        self._child = Child(os.environ)
        self._loaded = self._child.start(f"{_FLOWS}:prepare")

    def _reload(self) -> None:
        self._child.close()
        self._load()


async def _is_to_be_cancelled(client: PrefectClient, run: UUID) -> bool:
    with suppress(Exception):  # a server that is away for a moment cancels nothing
        state = (await client.read_flow_run(run)).state
        return bool(state and (state.is_cancelling() or state.is_cancelled()))
    return False


async def _end_surely(client: PrefectClient, run: UUID, state: State) -> bool:
    """Says whether it was cancelled. It keeps trying a server that is away, since no other refresh is asked for while
    this one seems under way."""
    while True:
        with suppress(Exception):
            is_cancelled = await _is_to_be_cancelled(client, run)
            await _end(client, run, Cancelled() if is_cancelled else state)
            return is_cancelled
        await asyncio.sleep(_POLL_SECONDS)


async def _end(client: PrefectClient, run: UUID, state: State) -> None:
    known = (await client.read_flow_run(run)).state
    if not (known and known.is_final()):
        await client.set_flow_run_state(run, state, force=True)
