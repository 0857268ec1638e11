"""The stages of a refresh, as tasks."""

from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from claimcurve.ingest.standing import Standing, settle
from claimcurve.ingest.validation import Check, validate_tables
from claimcurve.job import Job, Outcome
from claimcurve.ledger.build import Ledger, build_ledger
from claimcurve.progress import announce
from claimcurve.results import assembling, handover, publishing

# The store has its own caches, and Prefect's would hash every argument.
_PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


@task(name="Read the uploads", **_PLAIN)
def read_uploads(job: Job) -> list[Standing]:
    announce("Reading the uploads")
    return settle(job.workspace, job.uploads, job.settings)


@task(name="Validate the rows", **_PLAIN)
def validate_rows(job: Job, standings: list[Standing]) -> list[list[Check]]:
    announce("Validating the rows")
    loaded = [each.parsed for each in standings if each.status == "loaded"]
    return validate_tables(job.workspace, [(parsed, part) for parsed in loaded for part in parsed.parts])


@task(name="Build the ledger", **_PLAIN)
def make_ledger(job: Job, standings: list[Standing], checks: list[list[Check]]) -> Ledger:
    announce("Building the ledger")
    return build_ledger(job, standings, checks)


@task(name="Analyse", task_run_name="Analyse {label}", **_PLAIN)
def analyse_products(label: str, products: list[Path]) -> Path:
    announce(f"Analysing {label}")
    return handover.analyse_files(products)


@task(name="Assemble and check the results", **_PLAIN)
def assemble_results(job: Job, ledger: Ledger, result_files: list[Path]) -> None:
    announce("Checking the results")
    assembling.assemble(job, ledger, result_files)


@task(name="Publish", **_PLAIN)
def publish_results(job: Job, standings: list[Standing], ledger: Ledger, report: Path | None) -> Outcome:
    announce("Publishing")
    return publishing.publish(job, standings, ledger, report)
