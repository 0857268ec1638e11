"""The process of one refresh. Start-up is its largest cost, so everything that can starts side by side."""

import os
from contextlib import ExitStack, suppress
from dataclasses import asdict

from claimcurve.job import Job, Outcome
from claimcurve.orchestration.child import start_helper
from claimcurve.orchestration.connection import check_server
from claimcurve.orchestration.preloading import load_great_expectations, uncollected
from claimcurve.orchestration.temporary_server import start_temporary_server
from claimcurve.report.library import bundling_ahead


def run_flow(preview: Job, dask: str | None) -> Outcome:
    """Run the flow on the server that PREFECT_API_URL names, or else on a temporary one."""
    is_temporary = not os.environ.get("PREFECT_API_URL")
    with ExitStack() as stack:
        with uncollected():
            reader = start_helper(_read_ahead, preview)
            if is_temporary:
                start_temporary_server()
            else:
                check_server()
                stack.callback(_deliver_events)
            if not preview.request.output:
                stack.enter_context(bundling_ahead(preview.workspace.cache))
            from claimcurve.flows.refresh import refresh_flow

            load_great_expectations()
        reader.join()
        return refresh_flow(str(preview.workspace.root), **asdict(preview.request), dask=dask)


def _read_ahead(job: Job) -> None:
    """Fill the cache of parsed uploads. Whatever goes wrong here, the flow meets again and reports."""
    from claimcurve.ingest.parsing import parse

    with suppress(Exception), job.workspace.turn():
        for upload in job.uploads:
            parse(job.workspace, upload, job.settings.rules_for(upload.name))


def _deliver_events() -> None:
    """Prefect sends events, task states and logs in the background, and this process ends without exit handlers."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=30)
