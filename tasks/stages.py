"""The stages of a refresh, but for the analyses. Each can be tried again after a passing I/O fault."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import task
from prefect.runtime import task_run
from prefect.utilities.annotations import opaque

from claimcurve.ingest.standing import Standing, settle
from claimcurve.ingest.validation import Check, validate_tables
from claimcurve.job import Job, Outcome, Request, prepare_job
from claimcurve.ledger.build import Ledger, build_ledger
from claimcurve.ledger.tables import WorkingTables
from claimcurve.orchestration.analysing import cores
from claimcurve.orchestration.failures import is_full_disk, may_pass
from claimcurve.report import page
from claimcurve.results import assembling, publishing
from claimcurve.store.arrivals import QUIET_SECONDS
from claimcurve.tasks.options import OPTIONS, RETRY_DELAYS, stage
from claimcurve.workspace import Workspace

log = logging.getLogger(__name__)


@stage("Take in the inbox", "Taking in the inbox")
def take_in_inbox(workspace: Workspace, request: Request) -> Job:
    return prepare_job(workspace, request, quiet=QUIET_SECONDS)


@stage("Read the uploads", "Reading the uploads")
def read_uploads(job: Job) -> list[Standing]:
    return settle(job.workspace, job.uploads, job.settings)


@stage("Validate the rows", "Validating the rows")
def validate_rows(job: Job, standings: list[Standing]) -> list[list[Check]]:
    loaded = [each.parsed for each in standings if each.status == "loaded"]
    return validate_tables(job.workspace, [(parsed, part) for parsed in loaded for part in parsed.parts])


@stage("Build the ledger", "Building the ledger")
def make_ledger(job: Job, standings: list[Standing], checks: list[list[Check]]) -> Ledger:
    job.draft.unlink(missing_ok=True)
    return build_ledger(job, standings, checks)


@task(name="Write what went in", task_run_name="Write what went in", **OPTIONS)
def write_ledger(tables: WorkingTables, threads: int | None) -> None:
    tables.write(threads)


@contextmanager
def writing_ledger(ledger: Ledger) -> Iterator[None]:
    """Write the ledger's tables on the other cores while the block runs; before it, where memory would run short."""
    tables: Any = opaque(ledger.tables)
    with ledger.tables.closing:
        if not ledger.tables.fit_beside_analyses:
            write_ledger(tables, None)
            yield
            return
        writing = write_ledger.submit(tables, max(cores() - 1, 1))
        try:
            yield
        finally:
            writing.wait()
        writing.result()


@stage("Assemble and check the results", "Checking the results")
def assemble_results(job: Job, ledger: Ledger, result_files: list[Path]) -> None:
    assembling.assemble(job, ledger, result_files)


@stage("Write the report", "Writing the report")
def write_report(job: Job) -> Path | None:
    """If it fails, the database is published without it. A full disk, though, leaves the earlier results whole."""
    target = job.workspace.scratch / job.workspace.report.name
    try:
        page.write_report(job.draft, target, publishing.new_alerts(job), job.workspace.cache)
    except Exception as error:
        if is_full_disk(error) or (may_pass(error) and task_run.run_count <= len(RETRY_DELAYS)):
            raise
        log.exception("The report failed")
        cause = f"{type(error).__name__}: {error}"
        publishing.warn(job, f"The report could not be written ({cause}). The database is complete.")
        return None
    return target


@stage("Publish", "Publishing")
def publish_results(job: Job, standings: list[Standing], ledger: Ledger, report: Path | None) -> Outcome:
    return publishing.publish(job, standings, ledger, report)
