"""How a refresh ended."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """What a refresh did. `refused` holds the files that this run refused, each with its cause."""

    database: Path
    refreshed: bool
    refused: dict[str, str] = field(default_factory=dict)
    new_alerts: list[dict[str, Any]] = field(default_factory=list)
    report: Path | None = None
    failures: list[str] = field(default_factory=list)

    @property
    def degraded(self) -> bool:
        """Whether an analysis failed, so that the results lack something. `failures` says what."""
        return bool(self.failures)

    @property
    def exit_status(self) -> int:
        return 3 if self.refused else 0
