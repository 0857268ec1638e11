"""The processes of a refresh and of the service. Start-up is slow, so all that can starts side by side."""

import asyncio
import gc
import os
import shutil
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import asdict
from pathlib import Path

from claimcurve.job import Job, Outcome
from claimcurve.orchestration.child import start_helper
from claimcurve.orchestration.connection import check_server, note_service
from claimcurve.orchestration.lasting_server import LastingServer
from claimcurve.orchestration.preloading import load_great_expectations, uncollected
from claimcurve.orchestration.standby import Standby
from claimcurve.orchestration.temporary_server import start_temporary_server
from claimcurve.progress import announce
from claimcurve.report.library import bundling_ahead
from claimcurve.workspace import Workspace


def run_flow(preview: Job, dask: str | None) -> Outcome:
    """Run the flow on the server that PREFECT_API_URL names, or else on a temporary one."""
    is_temporary = not os.environ.get("PREFECT_API_URL")
    with ExitStack() as stack:
        with uncollected():
            reader = start_helper(_read_ahead, preview) if _has_much_to_read(preview) else None
            validator = Standby(_load_validator)
            if is_temporary:
                start_temporary_server()
            else:
                check_server()
                stack.callback(_deliver_events)
            if not preview.request.output:
                stack.enter_context(bundling_ahead(preview.workspace.cache))
            from claimcurve.expecting import delegate_to
            from claimcurve.flows.refresh import refresh_flow

        delegate_to(validator.call)
        if reader:
            reader.join()
        return refresh_flow(str(preview.workspace.root), **asdict(preview.request), dask=dask)


def run_service(workspace: Workspace, port: int | None) -> None:
    """Serve through the server that PREFECT_API_URL names, or else through the workspace's own."""
    server = None if os.environ.get("PREFECT_API_URL") else LastingServer(workspace.prefect_home, port)
    _keep_temporary_files_in(workspace.prefect_home / "tmp")
    with ExitStack() as stack:
        with uncollected():
            from claimcurve.orchestration.deploying import schedule_of

            schedule = schedule_of(workspace)
        if server:
            server.start()
        else:
            check_server()
        stack.enter_context(bundling_ahead(workspace.cache))
        from prefect.settings import get_current_settings

        from claimcurve.orchestration.service import Service

        if server:
            server.wait_until_ready()
            note_service(workspace, server.address)
        announce(f"Prefect's UI is at {get_current_settings().ui_url}")
        asyncio.run(Service(workspace, schedule, server.check_alive if server else lambda: None).run())


def _keep_temporary_files_in(folder: Path) -> None:
    """There, the next start removes what a kill left behind."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    os.environ["TMPDIR"] = tempfile.tempdir = str(folder)


def _load_validator() -> None:
    with uncollected():
        load_great_expectations()


def _has_much_to_read(job: Job) -> bool:
    """Whether reading the new uploads takes longer than another process needs to load the readers."""
    workspace = job.workspace
    new = [workspace.stored(each.sha256) for each in job.uploads if not (workspace.parsed / each.sha256).exists()]
    return len(new) > 100 or sum(path.stat().st_size for path in new if path.exists()) > 20_000_000


def _read_ahead(job: Job) -> None:
    """Fill the cache of parsed uploads. Whatever goes wrong here, the flow meets again and reports."""
    from claimcurve.ingest.parsing import parse

    gc.enable()
    with suppress(Exception), job.workspace.turn():
        for upload in job.uploads:
            parse(job.workspace, upload, job.settings.rules_for(upload.name))


def _deliver_events() -> None:
    """Prefect sends events, task states and logs in the background, and this process ends without exit handlers."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=30)
