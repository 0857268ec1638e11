"""Feeds a deployment: starts a run, or emits an upload event, when files have arrived, and says how each run ended."""

import asyncio
import logging
import re
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import Flow
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Crashed

from claimcurve.errors import UsageError
from claimcurve.orchestration.events import MISSED, POSTPONED, UPLOADED, emit, unescaped
from claimcurve.orchestration.logs import shorten_log
from claimcurve.orchestration.serving.deploying import deployment_of, schedule_of
from claimcurve.orchestration.serving.history import drop_old_runs
from claimcurve.orchestration.serving.lasting_server import LastingServer
from claimcurve.orchestration.serving.punctuality import Punctuality
from claimcurve.orchestration.serving.warm_runner import WarmRunner
from claimcurve.orchestration.serving.watching import Watch
from claimcurve.pipeline.failures import explained
from claimcurve.settings.sections import Schedule
from claimcurve.store.manifest import load_manifest
from claimcurve.store.progress import announce
from claimcurve.store.workspace import Workspace

log = logging.getLogger(__name__)

_POLL_SECONDS = 1.0
_GLANCE_SECONDS = 0.15  # between looks at an inbox that is quick to list
_LOST_AFTER = 15.0  # seconds without a run, after which an event is sent again
_MOST_CRASHES = 3  # in a row; after that only the schedule or another upload tries again
_MOST_NAMED = 3
_PREAMBLE = re.compile(r"^Flow run encountered an exception: \w+: (Failed: )?")


class Service:
    """One refresh runs at a time, and no event is sent while one is due, so a burst of files makes few runs."""

    def __init__(
        self, flow: Flow[..., Any], workspace: Workspace, schedule: Schedule, own_server: LastingServer | None
    ) -> None:
        self.flow, self.workspace, self.schedule, self.own_server = flow, workspace, schedule, own_server
        self.runner = WarmRunner(workspace)
        self.punctuality = Punctuality(workspace, schedule)
        self.watch = Watch(workspace)
        self._deployment: UUID | None = None
        self._ended: set[UUID] = set()
        self._asked_at: float | None = None  # of an event that no run has answered yet
        self._crashes = 0
        self._is_busy, self._followed_at = True, -_POLL_SECONDS

    async def run(self) -> None:
        """Returns after SIGTERM, with the schedule paused."""
        stopped = asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
        async with get_client() as client:
            deployment = await self._deploy(client)
            await self._close_earlier_runs(client)
            await self._tell_of_missed_refresh(client)
            announce(f"Watching {self.workspace.inbox}. Ctrl-C stops.")
            if load_manifest(self.workspace):  # the settings or the code may have changed meanwhile
                self._ask_soon()
            work: list[Any] = [self.runner.serve(client, deployment), self._keep_watch(client), stopped.wait()]
            done, others = await asyncio.wait(map(asyncio.create_task, work), return_when=asyncio.FIRST_COMPLETED)
            for job in others:
                job.cancel()
            await asyncio.gather(*others, return_exceptions=True)
            done.pop().result()
            await client.pause_deployment(deployment)

    async def _deploy(self, client: PrefectClient) -> UUID:
        self._deployment = await deployment_of(self.flow, self.workspace, self.schedule).aapply()
        await client.resume_deployment(self._deployment)  # a stop pauses it, and applying it again leaves it so
        announce(f'Scheduled: "{self.schedule.cron}" ({self.schedule.timezone}).')
        return self._deployment

    async def _close_earlier_runs(self, client: PrefectClient) -> None:
        """A service that was killed left its run open, and nothing else would ever end it."""
        for run in await self._due_runs(client):
            if run.state and not run.state.is_scheduled():
                self._ended.add(run.id)
                if not run.state.is_final():
                    await client.set_flow_run_state(run.id, Crashed(message="The service was killed."), force=True)

    async def _keep_watch(self, client: PrefectClient) -> None:
        trouble = None
        while True:
            if self.own_server:
                self.own_server.check_alive()
            began = time.monotonic()
            try:
                await self._look(client)
                trouble = None
            except Exception as error:  # the inbox's share, or a server that is not ours, may come back
                if trouble != (trouble := str(explained(error))):
                    log.exception("The watch failed")
                    announce(trouble)
            await asyncio.sleep(min(max(_GLANCE_SECONDS, 4 * (time.monotonic() - began)), _POLL_SECONDS))

    async def _tell_of_missed_refresh(self, client: PrefectClient) -> None:
        if due := await self.punctuality.missed(datetime.now(UTC), partial(self._has_run_since, client)):
            message = (
                f"The refresh that was due at {due:%Y-%m-%d %H:%M} UTC did not start, so the results may be out of "
                "date. The service or Prefect was down, or the schedule is paused."
            )
            announce(message)
            emit(MISSED, self.workspace.root, message, due=due.isoformat())

    async def _has_run_since(self, client: PrefectClient, due: datetime) -> bool:
        """One that is still under way will do: it has a time limit, and the next waits behind it."""
        started = {"deployment_id": {"any_": [self._deployment]}, "start_time": {"after_": due}}
        with suppress(httpx.HTTPError):  # a server that is away has started nothing
            if await client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(started), limit=1):
                return True
        return self.runner.is_running

    async def _look(self, client: PrefectClient) -> None:
        await self._tell_of_missed_refresh(client)
        if self._is_busy or self._asked_at is not None or time.monotonic() - self._followed_at > _POLL_SECONDS:
            self._is_busy, self._followed_at = await self._follow_runs(client), time.monotonic()
        news = await asyncio.to_thread(self.watch.news, time.monotonic())
        if self._is_busy:
            await asyncio.sleep(_POLL_SECONDS / 2)  # the refresh has better use for the server
            return
        if news:
            if self.workspace.settings_file in news:
                await self._follow_schedule(client)
            self.watch.mark_handled()
            self._ask(self._about(news))
        elif self._asked_at is None:
            if early := await asyncio.to_thread(self.watch.early_news, time.monotonic()):
                await self._start_at_once(client, self._about(early))
        elif time.monotonic() - self._asked_at > _LOST_AFTER:
            self._ask("Refreshing.")

    def _about(self, news: list[Path]) -> str:
        names = [
            "a forgotten upload" if path == self.workspace.forgotten else str(path.relative_to(self.workspace.root))
            for path in news[:_MOST_NAMED]
        ]
        more = f" and {len(news) - len(names):,} more" if len(news) > len(names) else ""
        return f"Refreshing for {', '.join(names)}{more}."

    def _ask(self, message: str) -> None:
        announce(message)
        emit(UPLOADED, self.workspace.root, message)
        self._asked_at = time.monotonic()

    async def _start_at_once(self, client: PrefectClient, message: str) -> None:
        """An eager run. It goes around the event and its automation, which take the server two seconds."""
        assert self._deployment
        announce(message)
        await client.create_flow_run_from_deployment(self._deployment, parameters={"eager": True})
        self._is_busy = True
        self.runner.wake.set()

    def _ask_soon(self) -> None:
        self._asked_at = -_LOST_AFTER

    async def _follow_schedule(self, client: PrefectClient) -> None:
        try:
            schedule = await asyncio.to_thread(schedule_of, self.workspace)
        except UsageError as error:
            announce(f"{error} The schedule stays as it was.")
            return
        if schedule != self.schedule:
            self.schedule, self.punctuality = schedule, Punctuality(self.workspace, schedule)
            await self._deploy(client)

    async def _follow_runs(self, client: PrefectClient) -> bool:
        """Says whether a run is under way or waiting."""
        runs = await self._due_runs(client)
        is_busy = False
        for run in (run for run in reversed(runs) if run.state and run.id not in self._ended):
            self._asked_at = None
            if run.state and run.state.is_final():
                announce(await self._ending(client, run))
                self._ended.add(run.id)
                self._crashes = self._crashes + 1 if run.state.is_crashed() else 0
                if 0 < self._crashes < _MOST_CRASHES:
                    self._ask_soon()
                shorten_log(self.workspace.serve_log)
                if self.own_server:
                    await drop_old_runs(client, self.flow.name)
            else:
                is_busy = True
        self._ended &= {run.id for run in runs}
        return is_busy

    async def _due_runs(self, client: PrefectClient) -> list[FlowRun]:
        due = {"deployment_id": {"any_": [self._deployment]}, "expected_start_time": {"before_": datetime.now(UTC)}}
        return await client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(due), sort=FlowRunSort.EXPECTED_START_TIME_DESC, limit=10
        )

    async def _ending(self, client: PrefectClient, run: FlowRun) -> str:
        assert run.state
        if not run.state.is_completed() or run.state.name == POSTPONED:
            return f"{run.state.name}: {_PREAMBLE.sub('', run.state.message or '')}"
        own = ArtifactFilter.model_validate({"flow_run_id": {"any_": [run.id]}})
        summaries = await client.read_artifacts(artifact_filter=own)
        return f"Refreshed: {unescaped(summaries[0].description or '')}" if summaries else "Nothing changed."
