"""The refresh, from the inbox to published results. Prefect's flow and `claimcurve.analyse` both run this."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.policies.families import check_policies
from claimcurve.db.memory import memory_limit
from claimcurve.db.sqlfiles import compile_queries
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.ingest.standing import Standing, prune_cache, settle
from claimcurve.ledger.build import Ledger, build_ledger
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.pipeline.analysing import alongside, analyse_products
from claimcurve.pipeline.caching import ResultCache
from claimcurve.pipeline.failures import is_full_disk
from claimcurve.pipeline.job import Job, Request, prepare_job, settings_files, with_closes
from claimcurve.pipeline.registry import all_steps, steps_for
from claimcurve.pipeline.runner import Runner, Task
from claimcurve.pipeline.signals.finding import Signals
from claimcurve.pipeline.stepping import joined
from claimcurve.report import page
from claimcurve.results.building import assembling, publishing
from claimcurve.results.building.alert_register import Register
from claimcurve.results.building.closing import Closing, freeze
from claimcurve.results.differences import headlines
from claimcurve.results.outcome import Outcome
from claimcurve.results.snapshots import write_snapshot
from claimcurve.slices.segments import add_segments
from claimcurve.stats.failure.age_curves import candidate_curves
from claimcurve.stats.labels import ALL
from claimcurve.store.closes import Close, check_new, load_closes
from claimcurve.store.freshness import Published
from claimcurve.store.intake import STILL_WRITTEN
from claimcurve.store.progress import announce
from claimcurve.store.runs import past_runs, record_run, recording_failure
from claimcurve.store.workspace import Workspace
from claimcurve.validation.uploads import Check, validate_tables

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_NO_UNITS = "It needs the units and their days of sale."


class StillArrivingError(Exception):
    """An eager refresh gave way, and changed nothing."""


def run_refresh(workspace: Workspace, request: Request, runner: Runner, quiet: float = 0) -> Outcome:
    """A new file is taken in once it has been unchanged for `quiet` seconds."""
    stages = _Stages(runner)
    with workspace.turn():
        job = stages.run("Take in the inbox", "Taking in the inbox", prepare_job, workspace, request, quiet)
        if not job.is_needed:
            return Outcome(workspace.database, refreshed=False)
        with (
            recording_failure(workspace, job.run, unless=StillArrivingError),
            stages.confirming(job.confirm),
            memory_limit(job.settings.limits.memory),
        ):
            return _refreshed(job, stages)


def load_ahead() -> None:
    """What a refresh would otherwise load when it first needs it."""
    steps_for(None)
    candidate_curves()
    compile_queries()
    page.compile_templates()


def _refreshed(job: Job, stages: "_Stages") -> Outcome:
    runner, steps = stages.runner, steps_for(job.request.only)
    standings = stages.run("Read the uploads", "Reading the uploads", settle, job.workspace, job.uploads, job.settings)
    checks = stages.run("Validate the rows", "Validating the rows", _validate, job, standings)
    ledger = stages.run("Build the ledger", "Building the ledger", _build_ledger, job, runner, standings, checks)
    [built] = stages.last
    tables, written = ledger.tables, Task("Write what went in", (built,))
    with tables.closing, _meanwhile(runner.run, written, tables.write) as writing:
        if not tables.fit_beside_analyses:
            writing.result()
        _check_policies(job, ledger)
        if job.request.close is not None:
            _check_closable(job, job.request.close, standings, ledger)
        cache = ResultCache(job.workspace.analysed, not job.request.force, not job.request.output)
        rows, analysed = analyse_products(ledger.products, steps, runner, built, cache)
    writing.result()
    stages.last = (written, *analysed)
    with nullcontext() if job.request.output else _meanwhile(write_snapshot, job.workspace.database, job.snapshot):
        assembled, register = stages.run(
            "Assemble and check the results", "Checking the results", _assemble, job, ledger, rows
        )
        if assembled.failures and (job.request.strict or job.request.close):
            why = "Nothing was closed" if job.request.close else "--strict"
            refusal = f"{why}: an analysis or a source failed, so the earlier results stand."
            raise ClaimcurveError("\n".join([refusal, *assembled.failures]))
        if job.settings.segments:
            stages.run(
                "Work out the segments", "Working out the segments", add_segments, job.draft, job.settings.segments
            )
        report = None
        if not job.request.output:
            report = stages.run("Write the report", "Writing the report", _write_report, job, runner, assembled)
    stages.check_uploads()
    if assembled.close:
        stages.run("Freeze the close", "Freezing the close", _freeze, job, assembled.close, report)
    return stages.run("Publish", "Publishing", _publish, job, standings, ledger, report, assembled, register)


class _Stages:
    """Runs the stages one after another. Each can be tried again after a passing I/O fault."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.last: tuple[Task, ...] = ()
        self._confirmed: Future[bool] | None = None

    @contextmanager
    def confirming(self, confirm: Callable[[], bool] | None) -> Iterator[None]:
        """An eager refresh works while its uploads prove whole. Until they have, no error counts, nor any result."""
        self._confirmed = alongside(confirm) if confirm else None
        try:
            yield
        except Exception:
            self.check_uploads()
            raise

    def check_uploads(self) -> None:
        if self._confirmed and not self._confirmed.result():
            raise StillArrivingError("Files are still arriving.")

    def run(self, name: str, doing: str, work: Callable[..., Result], *arguments: object) -> Result:
        if self._confirmed and self._confirmed.done():
            self.check_uploads()
        announce(doing)
        self.last = (Task(name, self.last),)
        return self.runner.run(self.last[0], partial(work, *arguments))


def _validate(job: Job, standings: list[Standing]) -> list[list[Check]]:
    loaded = [each.parsed for each in standings if each.status == "loaded"]
    return validate_tables(job.workspace, [(parsed, part) for parsed in loaded for part in parsed.parts])


def _build_ledger(job: Job, runner: Runner, standings: list[Standing], checks: list[list[Check]]) -> Ledger:
    notes = None if job.request.output else job.workspace.notes
    given = job.settings, job.today, standings, checks, job.left, job.closes
    ledger = build_ledger(job.workspace, job.draft, *given, notes, runner.partition_sharer)
    ledger.cautions.extend(map(Caution, job.snapshots.warnings))
    return ledger


@contextmanager
def _meanwhile(work: Callable[..., Result], *arguments: object) -> Iterator[Future[Result]]:
    """Work beside the block, and wait for it, so that nothing writes to the scratch folder once it is another run's."""
    outcome = alongside(partial(work, *arguments))
    try:
        yield outcome
    finally:
        outcome.exception()


def _check_policies(job: Job, ledger: Ledger) -> None:
    for product in ledger.products:
        try:
            check_policies(job.settings.for_product(product.name), product.age_unit)
        except UsageError as error:
            raise UsageError(f"claimcurve.toml, for the product {product.name}: {error}") from None


def _assemble(job: Job, ledger: Ledger, rows: assembling.Rows) -> tuple[assembling.Assembled, Register]:
    for name, cause in job.snapshots.down.items():
        received = [each.received_on for each in job.uploads if name in (each.name, each.name.partition("/")[0])]
        outcome = f"Its snapshot of {max(received)} stays in force." if received else "The results lack its rows."
        findings = Findings(ALL)
        findings.record([f"source {name}"], ALL, "failed", f"{cause} {outcome}")
        findings.warn(f"{cause} {outcome}")
        rows = joined([rows, findings.tables()])
    for name in ledger.lone_products:
        findings = Findings(name)
        findings.record([table for step in all_steps().values() for table in step.fills], ALL, "skipped", _NO_UNITS)
        rows = joined([rows, findings.tables()])
    register, earlier = Register.load(job.workspace, job.today), past_runs(job.workspace)
    is_asked = "alerts" in steps_for(job.request.only)
    signals = Signals(job.draft, job.settings, ledger.tables.noted, register, job.today) if is_asked else None
    settled = job.settings, earlier, job.run, signals, job.closes, _closing(job)
    return assembling.assemble(job.draft, ledger, rows, *settled), register


def _closing(job: Job) -> Closing | None:
    name = job.request.close
    return None if name is None else Closing(name, job.today, job.uploads, job.closes, job.settings_files)


def _write_report(job: Job, runner: Runner, assembled: assembling.Assembled) -> Path | None:
    """If it fails, the database is published without it. A full disk, though, leaves the earlier results whole."""
    workspace = job.workspace
    target = workspace.scratch / workspace.report.name
    try:
        changes = headlines(job.draft, workspace.database)
        page.write_report(job.draft, target, assembled.new_alerts, workspace.cache, changes)
    except Exception as error:
        if is_full_disk(error) or runner.will_retry(error) or job.request.strict:
            raise
        log.exception("The report failed")
        cause = f"{type(error).__name__}: {error}"
        publishing.warn(job.draft, f"The report could not be written ({cause}). The database is complete.")
        return None
    return target


def _check_closable(job: Job, name: str, standings: list[Standing], ledger: Ledger) -> None:
    """No one should book results that lack a file without having been told of it."""
    check_new(job.closes, name, ledger.as_of)
    if lacking := job.left | _newly_refused(job.workspace, standings):
        causes = "".join(f"\n{file}: {cause}" for file, cause in lacking.items())
        raise ClaimcurveError(
            f"Nothing was closed, since the results would lack these files.{causes}\n"
            "Mend or `forget` them. To close without a refused file, `claimcurve run` first."
        )


def _freeze(job: Job, close: Close, report: Path | None) -> None:
    closing = _closing(job)
    if any(each.number == close.number for each in load_closes(job.workspace)):  # by an earlier try of this stage
        return
    if closing is None or settings_files(job.workspace) != job.settings_files:
        raise ClaimcurveError("Nothing was closed, since the settings changed meanwhile. Close again.")
    freeze(job.workspace, closing, close.record, job.draft, report)


def _refusals(standings: list[Standing]) -> dict[str, Standing]:
    return {each.refusal_key: each for each in standings if each.status == "refused" and each.is_latest}


def _newly_refused(workspace: Workspace, standings: list[Standing]) -> dict[str, str]:
    reported = Published.load(workspace).refusals
    return {each.upload.name: each.message or "" for key, each in _refusals(standings).items() if key not in reported}


def _publish(
    job: Job,
    standings: list[Standing],
    ledger: Ledger,
    report: Path | None,
    assembled: assembling.Assembled,
    register: Register,
) -> Outcome:
    workspace, output, failures = job.workspace, job.request.output, assembled.failures
    refused = {name: cause for name, cause in job.left.items() if cause != STILL_WRITTEN}
    refused |= _newly_refused(workspace, standings)
    alerts = assembled.new_alerts
    outcome = Outcome(output or workspace.database, True, refused, alerts, report and workspace.report, failures)
    if output:
        publishing.publish_database(job.draft, output)
        return outcome
    publishing.publish(job.draft, report, job.snapshot, workspace)
    with suppress(OSError):  # the results are in place, and without these notes the next run only does more
        register.save(workspace)
        record_run(workspace, job.run.finished(ledger.as_of, failures, assembled.reserve))
        # Degraded results are never current, so that the next run tries again.
        inputs = with_closes(job.inputs, load_closes(workspace) if assembled.close else job.closes)
        Published.note(workspace, "" if failures else inputs, ledger.good_before, list(_refusals(standings)))
        prune_cache(workspace, standings)
    return outcome
