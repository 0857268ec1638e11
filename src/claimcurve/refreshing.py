"""Runs a refresh from Python or the command: decides whether one is needed, then reaches for the flow."""

import os
from contextlib import nullcontext
from dataclasses import asdict
from datetime import date
from pathlib import Path

from claimcurve.job import Outcome, Request, prepare_job
from claimcurve.orchestration.server import QUIET, temporary_server
from claimcurve.progress import announce
from claimcurve.workspace import Workspace


def refresh(
    folder: str | Path = ".",
    *,
    as_of: date | None = None,
    known_on: date | None = None,
    output: str | Path | None = None,
    force: bool = False,
    dask: str | None = None,
    verbose: bool = False,
) -> Outcome:
    """Do what `claimcurve run` does. A failure raises `ClaimcurveError`, and the earlier results stand."""
    workspace = Workspace.existing(folder)
    request = Request(as_of, known_on, Path(output).resolve() if output else None, force)
    with workspace.turn():
        if not prepare_job(workspace, request).is_needed:
            return Outcome(workspace.database, refreshed=False)
    announce("Starting Prefect")
    os.environ.update(QUIET | {"PREFECT_HOME": str(workspace.store / "prefect"), "PREFECT_LOGGING_LEVEL": "CRITICAL"})
    named = os.environ.get("PREFECT_API_URL")
    with nullcontext(named) if named else temporary_server() as address:
        from prefect.settings import PREFECT_API_URL, temporary_settings

        from claimcurve.flows.refresh import refresh_flow

        with temporary_settings({PREFECT_API_URL: address}):
            return refresh_flow(str(workspace.root), **asdict(request))
