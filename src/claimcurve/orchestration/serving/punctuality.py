"""Notices a scheduled refresh that did not start: the schedule was paused, or Prefect or the service was down."""

from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

from prefect.server.schemas.schedules import CronSchedule

from claimcurve.settings.sections import Schedule
from claimcurve.store.records import read_record, write_record
from claimcurve.store.workspace import Workspace

# Seconds. Between these, the grace is the schedule's own period. Prefect plans new runs once a minute.
_SHORTEST_GRACE, _LONGEST_GRACE = 90, 900


class Punctuality:
    """What is due next is kept on disk, so that a service which starts again knows what it slept through."""

    def __init__(self, workspace: Workspace, schedule: Schedule) -> None:
        self._path, self._grace = workspace.prefect_home / "next-refresh", schedule.grace
        self._name = [schedule.cron, schedule.timezone]
        self._cron = CronSchedule.model_validate({"cron": schedule.cron, "timezone": schedule.timezone})
        record = read_record(self._path)
        is_known = record and record["schedule"] == self._name
        self._due: float | None = record["due"] if is_known else None  # in Unix seconds
        self._late: float = record["late"] if is_known else 0

    async def missed(self, now: datetime, has_run_since: Callable[[datetime], Awaitable[bool]]) -> datetime | None:
        """When the refresh was due that has not started within its grace. Each lapse is told once."""
        if now.timestamp() < self._late:
            return None
        due = None if self._due is None else datetime.fromtimestamp(self._due, UTC)
        is_missed = due is not None and not await has_run_since(due)
        following, after = (each.timestamp() for each in await self._cron.get_dates(n=2, start=now))
        grace = self._grace or min(max(after - following, _SHORTEST_GRACE), _LONGEST_GRACE)
        self._due, self._late = following, following + grace
        write_record(self._path, {"schedule": self._name, "due": self._due, "late": self._late})
        return due if is_missed else None
