"""The refresh: inbox to published results."""

from datetime import date
from pathlib import Path

from prefect import flow

from claimcurve.job import Job, Outcome, Request
from claimcurve.orchestration import telling
from claimcurve.store.runs import recording_failure
from claimcurve.tasks import analyses, stages
from claimcurve.workspace import Workspace


@flow(name="claimcurve-refresh", persist_result=False)
def refresh_flow(
    workspace: str,
    as_of: date | None = None,
    known_on: date | None = None,
    output: Path | None = None,
    force: bool = False,
    dask: str | None = None,
) -> Outcome:
    """Refresh the workspace in that folder. It scans the inbox itself, so one run serves any number of uploads."""
    with telling.telling_failure(Workspace.at(workspace).root):
        folder = Workspace.existing(workspace)
        with folder.turn():
            job = stages.take_in_inbox(folder, Request(as_of, known_on, output, force))
            if not job.is_needed:
                return Outcome(folder.database, refreshed=False)
            with recording_failure(folder, job.run):
                outcome = _pipeline(job, dask)
            telling.tell_outcome(folder.root, outcome, is_audit=output is not None)
            return outcome


def _pipeline(job: Job, dask: str | None) -> Outcome:
    standings = stages.read_uploads(job)
    checks = stages.validate_rows(job, standings)
    ledger = stages.make_ledger(job, standings, checks)
    with stages.writing_ledger(ledger):
        rows = analyses.analyse_products(job, ledger, dask)
    stages.assemble_results(job, ledger, rows)
    report = None if job.request.output else stages.write_report(job)
    return stages.publish_results(job, standings, ledger, report)
