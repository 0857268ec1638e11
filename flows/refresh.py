"""The refresh as a Prefect flow."""

from contextvars import ContextVar
from datetime import date
from pathlib import Path

from prefect import State, flow
from prefect.states import Completed

from claimcurve.orchestration import events
from claimcurve.pipeline.job import Request, limits_of
from claimcurve.pipeline.refresh import StillArrivingError, run_refresh
from claimcurve.results.outcome import Outcome
from claimcurve.sources.snapshots import Snapshots
from claimcurve.store.arrivals import QUIET_SECONDS
from claimcurve.store.workspace import Workspace
from claimcurve.tasks.runner import DEGRADED, PrefectRunner

previewed: ContextVar[Snapshots | None] = ContextVar("previewed", default=None)  # so that no source is read twice


@flow(name="claimcurve-refresh", persist_result=False)
def refresh_flow(
    workspace: str,
    as_of: date | None = None,
    known_on: date | None = None,
    output: Path | None = None,
    force: bool = False,
    dask: str | None = None,
    strict: bool = False,
    eager: bool = False,
    close: str | None = None,
) -> Outcome | State[Outcome]:
    """Refresh the workspace in that folder. It scans the inbox itself, so one run serves any number of uploads.

    An `eager` run begins before new files have been quiet for long, and ends as Postponed if they go on changing.
    With `close`, the results are also frozen under that name.
    """
    with events.emitting_failure(Workspace.at(workspace).root):
        folder = Workspace.existing(workspace)
        request = Request(as_of, known_on, output, force, strict, eager=eager, close=close, snapshots=previewed.get())
        runner = PrefectRunner(dask, folder.scratch, limits_of(folder).dask_timeout)
        try:
            outcome = run_refresh(folder, request, runner, QUIET_SECONDS)
        except StillArrivingError as error:
            return Completed(name=events.POSTPONED, message=str(error), data=Outcome(folder.database, refreshed=False))
    if outcome.refreshed:
        events.emit_outcome(folder.root, outcome, is_audit=output is not None)
    return Completed(name=DEGRADED, message=outcome.failures[0], data=outcome) if outcome.degraded else outcome
