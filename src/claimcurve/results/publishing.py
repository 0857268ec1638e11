"""Puts checked results in place, and says what is new about them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

from claimcurve.errors import ClaimcurveError
from claimcurve.files import flush, move_into_place
from claimcurve.ingest.standing import Standing, prune_cache
from claimcurve.job import Job, Outcome
from claimcurve.ledger.build import Ledger
from claimcurve.results.database import drafting, publish_database, use_draft
from claimcurve.results.reading import reading, records
from claimcurve.store.freshness import Published
from claimcurve.store.intake import STILL_WRITTEN
from claimcurve.store.runs import record_run

_ALERT = ("product", "failure_mode", "kind", "period")


def new_alerts(job: Job) -> list[dict[str, Any]]:
    """The draft's alerts that the published results do not have."""
    known = set()
    with suppress(ClaimcurveError, duckdb.Error):
        known = {tuple(alert[key] for key in _ALERT) for alert in _alerts(job.workspace.database)}
    return [alert for alert in _alerts(job.draft) if tuple(alert[key] for key in _ALERT) not in known]


def warn(job: Job, message: str) -> None:
    """Add a warning to a draft that is otherwise complete."""
    with drafting(job.draft) as connection:
        use_draft(connection)
        connection.execute("insert into warnings (message) values (?)", [message])


def publish(job: Job, standings: list[Standing], ledger: Ledger, report: Path | None) -> Outcome:
    """Without a new report the old one is removed, since it would pass for current."""
    workspace = job.workspace
    refusals = {each.refusal_key: each for each in standings if each.status == "refused" and each.is_latest}
    reported = Published.load(workspace).refusals
    refused = {name: cause for name, cause in job.left.items() if cause != STILL_WRITTEN}
    refused |= {s.upload.name: s.message or "" for key, s in refusals.items() if key not in reported}
    outcome = Outcome(
        job.request.output or workspace.database, True, refused, new_alerts(job), report and workspace.report
    )

    if report:
        flush(report)  # so that nothing slow, or short of room, comes between the two renames
    publish_database(job.draft, outcome.database)
    if job.request.output:
        return outcome
    if report:
        move_into_place(report, workspace.report)
    else:
        workspace.report.unlink(missing_ok=True)
    with suppress(OSError):  # the results are in place, and without these notes the next run only does more
        record_run(workspace, job.run.row("ok", ledger.as_of))
        Published.note(workspace, job.inputs, ledger.good_before, list(refusals))
        prune_cache(workspace, standings)
    return outcome


def _alerts(database: Path) -> list[dict[str, Any]]:
    with reading(database) as connection:
        return records(connection, "select * from alerts order by p_value, product, failure_mode, kind, period")
