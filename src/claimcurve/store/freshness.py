"""Tells whether the published results are still those of the uploads, the settings and this code."""

import hashlib
from dataclasses import asdict, dataclass, field
from datetime import date
from functools import cache
from importlib import resources
from pathlib import Path

from claimcurve.store.files import stamp_of
from claimcurve.store.records import digest, read_record, write_record
from claimcurve.store.workspace import Workspace

_PACKAGES = ("claimcurve", "claimcurve.sql", "claimcurve.expectations")


@cache
def code_version(*packages: str) -> str:
    """A checksum of the named packages' files, so that an upgrade never meets a stale cache."""
    return installed_code_version(*packages)


def installed_code_version(*packages: str) -> str:
    """As the files are now, which is not what a process has loaded if they were upgraded under it."""
    checksum = hashlib.sha256()
    for package in packages or _PACKAGES:
        for path in sorted(Path(str(resources.files(package))).rglob("*.*")):
            if path.suffix != ".pyc" and path.is_file():
                checksum.update(path.read_bytes())
    return checksum.hexdigest()


def suites_version(workspace: Workspace) -> str:
    """A checksum of the workspace's own expectation suites."""
    return digest([(path.name, path.read_bytes().hex()) for path in sorted(workspace.suites.glob("*.json"))])


@dataclass(frozen=True)
class Published:
    """What the last publication was made from."""

    inputs: str = ""
    files: list[list[int]] = field(default_factory=list)
    good_before: str | None = None  # the day on which a date in the files stops lying in the future
    refusals: list[str] = field(default_factory=list)

    @classmethod
    def load(cls, workspace: Workspace) -> "Published":
        return cls(**(read_record(workspace.cache / "published") or {}))

    @classmethod
    def note(cls, workspace: Workspace, inputs: str, good_before: date | None, refusals: list[str]) -> None:
        record = cls(inputs, _stamps(workspace), good_before.isoformat() if good_before else None, refusals)
        write_record(workspace.cache / "published", asdict(record))

    def is_current(self, workspace: Workspace, inputs: str) -> bool:
        in_date = self.good_before is None or date.today().isoformat() < self.good_before
        return in_date and self.inputs == inputs and self.files == _stamps(workspace) and all(self.files)


def _stamps(workspace: Workspace) -> list[list[int]]:
    return [stamp_of(path)[:2] for path in (workspace.database, workspace.report)]
