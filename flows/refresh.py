"""The refresh: inbox to published results."""

from contextlib import suppress
from datetime import date
from pathlib import Path

from prefect import flow

from claimcurve.job import Job, Outcome, Request, prepare_job
from claimcurve.store.runs import record_run
from claimcurve.tasks import stages
from claimcurve.workspace import Workspace


@flow(name="claimcurve-refresh", persist_result=False)
def refresh_flow(
    workspace: str,
    as_of: date | None = None,
    known_on: date | None = None,
    output: Path | None = None,
    force: bool = False,
) -> Outcome:
    """Refresh the workspace in that folder. It scans the inbox itself, so one run serves any number of uploads."""
    folder = Workspace.existing(workspace)
    with folder.turn():
        job = prepare_job(folder, Request(as_of, known_on, output, force))
        if not job.is_needed:
            return Outcome(folder.database, refreshed=False)
        try:
            return _pipeline(job)
        except Exception as error:
            with suppress(OSError):
                record_run(folder, job.run.row("failed", message=str(error)))
            raise


def _pipeline(job: Job) -> Outcome:
    standings = stages.read_uploads(job)
    checks = stages.validate_rows(job, standings)
    ledger = stages.make_ledger(job, standings, checks)
    analyses = [stages.analyse_products.submit(each.name, [each.path]) for each in ledger.products]
    stages.assemble_results(job, ledger, [analysis.result() for analysis in analyses])
    return stages.publish_results(job, standings, ledger, None)
