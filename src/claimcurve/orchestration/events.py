"""What a refresh leaves in Prefect: a summary to read, and events for automations to act on."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from claimcurve.errors import ClaimcurveError
from claimcurve.pipeline.failures import explaining
from claimcurve.results.outcome import Outcome
from claimcurve.results.summary import describe_alert, summarise
from claimcurve.store.records import digest

log = logging.getLogger(__name__)

UPLOADED = "claimcurve.upload"
REFRESHED = "claimcurve.refreshed"
ALERT = "claimcurve.alert"
REFUSED = "claimcurve.file-refused"
DEGRADED = "claimcurve.degraded"
FAILED = "claimcurve.failed"
MISSED = "claimcurve.missed"
ANY_INBOX = "claimcurve.inbox"  # the resource of an upload event that names no workspace
POSTPONED = "Postponed"  # the name of a completed state
_MOST_FAILURES = 10


def resource_of(root: Path) -> dict[str, str]:
    """The workspace, as Prefect's events name it."""
    return {"prefect.resource.id": f"claimcurve.workspace.{digest(root)[:12]}", "prefect.resource.name": root.name}


def emit(event: str, root: Path, message: str, **details: Any) -> None:
    payload = json.loads(json.dumps(details | {"message": message, "workspace": root}, default=str))
    emit_event(event, resource_of(root), payload=payload)


@contextmanager
def emitting_failure(root: Path) -> Iterator[None]:
    """The user, the failed flow run and the event all get the same one message."""
    try:
        with explaining():
            yield
    except ClaimcurveError as error:
        emit(FAILED, root, str(error))
        raise


def emit_outcome(root: Path, outcome: Outcome, is_audit: bool) -> None:
    """The results are already in place, so a fault here does not fail the refresh."""
    try:
        if not is_audit:
            for alert in outcome.new_alerts:
                emit(ALERT, root, describe_alert(alert), **alert)
            for name, cause in outcome.refused.items():
                emit(REFUSED, root, f"{name} was refused. {cause}", source_file=name)
            if outcome.degraded:
                named = outcome.failures[:_MOST_FAILURES]
                emit(DEGRADED, root, " ".join(["The results are incomplete.", *named]), failures=named)
            if outcome.report is None:
                emit(FAILED, root, "The database was published, but the report could not be written.")
        summary = summarise(outcome)
        refusals = [f"Refused {name}: {cause}" for name, cause in outcome.refused.items()]
        degraded = ["Degraded: an analysis failed."] * outcome.degraded
        headline = " ".join([*degraded, summary["Rows"][0], f"{len(outcome.new_alerts)} new alert(s).", *refusals])
        if not is_audit:
            emit(REFRESHED, root, headline, new_alerts=len(outcome.new_alerts), refused=list(outcome.refused))
        create_markdown_artifact(_markdown(summary), "claimcurve-summary", _escaped(headline))
    except Exception:
        log.exception("The summary could not be left in Prefect")


def unescaped(markdown: str) -> str:
    return re.sub(r"\\(.)", r"\1", markdown)


def _markdown(summary: dict[str, list[str]]) -> str:
    return "\n\n".join(
        f"## {heading}\n\n" + "\n".join(f"- {_escaped(line)}" for line in lines) for heading, lines in summary.items()
    )


def _escaped(text: str) -> str:
    """Users' text stays text."""
    return re.sub(r"([\\`*_\[\]<>&#|~])", r"\\\1", " ".join(text.split()))
