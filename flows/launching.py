"""The processes of a refresh and of the service. Start-up is slow, so all that can starts side by side."""

import asyncio
import gc
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from claimcurve.orchestration.connection import check_server, note_service
from claimcurve.orchestration.forks import standing_by, start_helper
from claimcurve.orchestration.prefect_internals import deliver_events, start_temporary_server
from claimcurve.orchestration.preloading import uncollected
from claimcurve.orchestration.serving.lasting_server import LastingServer
from claimcurve.pipeline.job import Job
from claimcurve.report.library import bundling_ahead
from claimcurve.results.outcome import Outcome
from claimcurve.store.progress import announce
from claimcurve.store.workspace import Workspace


def run_flow(preview: Job, dask: str | None) -> Outcome:
    """Run the flow on the server that PREFECT_API_URL names, or else on a temporary one."""
    _leave_users_folder(preview.workspace)
    is_temporary = not os.environ.get("PREFECT_API_URL")
    with ExitStack() as stack:
        with uncollected():
            reader = start_helper(_read_ahead, preview) if _has_much_to_read(preview) else None
            validator = _start_validator() if preview.has_changes else None  # else all is validated
            if is_temporary:
                start_temporary_server()
            else:
                check_server()
                stack.callback(deliver_events)
            if not preview.request.output:
                stack.enter_context(bundling_ahead(preview.workspace.cache))
            from claimcurve.flows.refresh import previewed, refresh_flow
            from claimcurve.validation.suites import delegate_to

        if validator:
            delegate_to(validator)
        if reader:
            reader.join()
        asked = preview.request
        previewed.set(asked.snapshots)
        options = (asked.as_of, asked.known_on, asked.output, asked.force, dask, asked.strict)
        state: Any = refresh_flow(str(preview.workspace.root), *options, close=asked.close, return_state=True)
        outcome: Outcome = state.result()
        return outcome


def run_service(workspace: Workspace, port: int | None) -> None:
    """Serve through the server that PREFECT_API_URL names, or else through the workspace's own."""
    _leave_users_folder(workspace)
    server = None if os.environ.get("PREFECT_API_URL") else LastingServer(workspace.prefect_home, port)
    _keep_temporary_files_in(workspace.prefect_home / "tmp")
    with ExitStack() as stack:
        with uncollected():
            from claimcurve.orchestration.serving.deploying import schedule_of

            schedule = schedule_of(workspace)
        if server:
            server.start()
        else:
            check_server()
        stack.enter_context(bundling_ahead(workspace.cache))
        from prefect.settings import get_current_settings

        from claimcurve.flows.refresh import refresh_flow
        from claimcurve.orchestration.serving.service import Service

        service = Service(refresh_flow, workspace, schedule, server)
        if server:
            server.wait_until_ready()
            note_service(workspace, server.address)
        announce(f"Prefect's UI is at {get_current_settings().ui_url}")
        asyncio.run(service.run())


def _leave_users_folder(workspace: Workspace) -> None:
    """Prefect takes settings from a .env, prefect.toml or pyproject.toml in the current folder."""
    sys.path[:] = [str(Path(entry).absolute()) for entry in sys.path]
    os.chdir(workspace.store)


def _keep_temporary_files_in(folder: Path) -> None:
    """There, the next start removes what a kill left behind."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)


def _start_validator() -> Callable[..., Any]:
    import scipy.optimize  # noqa: F401  (both processes need it, and a fork shares it)

    return standing_by(_load_validator)


def _load_validator() -> None:
    with uncollected():
        from claimcurve.validation.suites import batch_definition

        batch_definition()


def _has_much_to_read(job: Job) -> bool:
    """Whether reading the new uploads takes longer than another process needs to load the readers."""
    workspace = job.workspace
    new = [workspace.stored(each.sha256) for each in job.uploads if not (workspace.parsed / each.sha256).exists()]
    return len(new) > 100 or sum(path.stat().st_size for path in new if path.exists()) > 4_000_000  # compressed


def _read_ahead(job: Job) -> None:
    """Fill the cache of parsed uploads. Whatever goes wrong here, the flow meets again and reports."""
    from claimcurve.ingest.parsing import parse

    gc.enable()
    with suppress(Exception), job.workspace.turn():
        for upload in job.uploads:
            parse(job.workspace, upload, job.settings.rules_for(upload.name))
