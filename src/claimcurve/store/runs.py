"""The record of refreshes. Prefect's temporary server keeps none."""

import json
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict

from claimcurve import __version__
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import Workspace

_FILE = "runs.jsonl"
_MOST_FAILURES = 3


@dataclass(frozen=True)
class Run:
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    started: float = field(default_factory=time.time)

    def finished(self, as_of: date | None, failures: list[str], reserve: float | None = None) -> dict[str, Any]:
        """As a row of `runs`, where there are results to publish."""
        more = f" And {len(failures) - _MOST_FAILURES} more." if len(failures) > _MOST_FAILURES else ""
        message = " ".join(failures[:_MOST_FAILURES]) + more or None
        return self.row("degraded" if failures else "ok", as_of, message) | {"reserve": reserve}

    def row(self, status: str, as_of: date | None = None, message: str | None = None) -> dict[str, Any]:
        """This run, up to now, as a row of `runs`."""
        return {
            "run_id": self.run_id,
            "started_at": datetime.fromtimestamp(self.started, UTC).strftime("%Y-%m-%d %H:%M:%S.%f"),
            "seconds": round(time.time() - self.started, 2),
            "as_of": as_of and as_of.isoformat(),
            "status": status,
            "version": __version__,
            "message": message,
        }


class _Recorded(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)

    run_id: str
    started_at: datetime
    seconds: float
    status: str
    as_of: date | None = None
    version: str | None = None
    message: str | None = None
    reserve: float | None = None


def past_runs(workspace: Workspace) -> list[dict[str, Any]]:
    """Earlier runs, oldest first. A damaged line costs only itself."""
    path, rows = workspace.store / _FILE, []
    for line in path.read_bytes().splitlines() if path.exists() else []:
        with suppress(ValueError):
            _Recorded.model_validate_json(line)
            rows.append(json.loads(line))
    return rows


def record_run(workspace: Workspace, row: dict[str, Any]) -> None:
    lines = [json.dumps(each) + "\n" for each in [*past_runs(workspace), row]]
    write_whole(workspace.store / _FILE, "".join(lines).encode())


@contextmanager
def recording_failure(workspace: Workspace, run: Run, unless: type[Exception]) -> Iterator[None]:
    try:
        yield
    except unless:
        raise
    except Exception as error:
        with suppress(OSError):
            record_run(workspace, run.row("failed", message=str(error)))
        raise
