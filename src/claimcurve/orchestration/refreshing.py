"""Refreshes a workspace, once or for as long as it is served. Prefect is only ever loaded in a child process."""

from datetime import date
from pathlib import Path

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.child import call_in_child
from claimcurve.orchestration.connection import check_dask, prefect_environment, service_address, sole_service
from claimcurve.pipeline.failures import explaining
from claimcurve.pipeline.job import Request, limits_of, overdue, prepare_job
from claimcurve.results.outcome import Outcome
from claimcurve.store.progress import announce
from claimcurve.store.workspace import Workspace


def refresh(
    folder: str | Path = ".",
    *,
    as_of: date | None = None,
    known_on: date | None = None,
    output: str | Path | None = None,
    force: bool = False,
    dask: str | None = None,
    verbose: bool = False,
    strict: bool = False,
) -> Outcome:
    """Do what `claimcurve run` does. The flow runs in another process, so this one keeps its environment and logging.

    Parameters
    ----------
    folder
        The workspace.
    as_of, known_on
        The last day whose data count, in place of the setting; and the last day whose uploads do.
    output
        A database to write in place of the workspace's. It gets no report.
    force
        Analyse everything again, changed or not.
    dask
        "local", or the address of a Dask scheduler.
    verbose
        Log to stderr, and not to store/refresh.log.
    strict
        Raise where an analysis fails, rather than publish the rest as `degraded`.

    Returns
    -------
    Outcome
        What was published, refused and alerted.

    Raises
    ------
    ClaimcurveError
        For any failure. The earlier results stand.
    """
    request = Request(as_of, known_on, Path(output).expanduser().resolve() if output else None, force, strict)
    return refresh_as_asked(folder, request, dask, verbose)


def refresh_as_asked(folder: str | Path, request: Request, dask: str | None = None, verbose: bool = False) -> Outcome:
    with explaining():
        workspace = Workspace.existing(folder)
        if dask:
            check_dask()
        limits = limits_of(workspace)
        with workspace.turn(limits.refresh_timeout):
            preview = prepare_job(workspace, request, preview=True)
            if not preview.is_needed:
                return Outcome(workspace.database, refreshed=False)
        announce("Starting Prefect")
        try:
            outcome: Outcome = call_in_child(
                "claimcurve.flows.launching:run_flow",
                [preview, dask],
                environment=prefect_environment(workspace, service_address(workspace)),
                log=None if verbose else workspace.store / "refresh.log",
                grace=3,
                timeout=limits.refresh_timeout,
            )
        except TimeoutError:
            raise ClaimcurveError(overdue(limits)) from None
        return outcome


def serve(folder: str | Path = ".", *, port: int | None = None, verbose: bool = False) -> None:
    """Do what `claimcurve serve` does, until interrupted."""
    with explaining():
        workspace = Workspace.existing(folder)
        with sole_service(workspace):
            announce("Starting Prefect.")
            call_in_child(
                "claimcurve.flows.launching:run_service",
                [workspace, port],
                environment=prefect_environment(workspace),
                log=None if verbose else workspace.serve_log,
                grace=15,
            )
