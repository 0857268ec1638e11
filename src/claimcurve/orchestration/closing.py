"""Closes a period, and works a close out again."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from claimcurve import __version__
from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.refreshing import refresh_as_asked
from claimcurve.pipeline.failures import explaining
from claimcurve.pipeline.job import Request
from claimcurve.results.outcome import Outcome
from claimcurve.results.verifying import differences_in_money
from claimcurve.store.closes import Close, copy_record, find_close, load_closes
from claimcurve.store.freshness import code_version
from claimcurve.store.manifest import save_manifest
from claimcurve.store.packing import pack, unpacks_to
from claimcurve.store.workspace import Workspace


@dataclass(frozen=True)
class Verdict:
    close: Close
    amounts: int  # that were compared
    differences: list[str]

    @property
    def builds(self) -> str:
        """Which claimcurve made it, against this one."""
        record = self.close.record
        if record.code == code_version():
            return f"It was made by this same claimcurve {__version__}."
        other = f"claimcurve {record.version}" if record.version != __version__ else "another build"
        return f"It was made by {other}, and this is claimcurve {__version__}."


def close(name: str, folder: str | Path = ".", as_of: date | None = None, verbose: bool = False) -> Outcome:
    """Nothing is taken from a cache, so that `verify` goes the same way."""
    return refresh_as_asked(folder, Request(as_of, force=True, close=name), verbose=verbose)


def verify(name: str, folder: str | Path = ".", verbose: bool = False) -> Verdict:
    """In a new workspace that has only what was frozen. It changes nothing in this one."""
    with explaining(), TemporaryDirectory(prefix="claimcurve-") as place:
        workspace = Workspace.existing(folder)
        found, again = find_close(workspace, name), Workspace.at(place)
        _restore(workspace, found, again)
        record = found.record
        request = Request(record.as_of, record.today, again.root / "again.duckdb", force=True)
        outcome = refresh_as_asked(again.root, request, verbose=verbose)
        amounts, differences = differences_in_money(found.frozen.database, outcome.database)
    return Verdict(found, amounts, [*outcome.failures, *differences])


def _restore(workspace: Workspace, close: Close, again: Workspace) -> None:
    record, cannot = close.record, f"{close.name} cannot be verified"
    for name in record.files:
        if not close.is_intact(path := close.folder / name):
            raise ClaimcurveError(
                f"{cannot}: {path} is missing, or was changed after the close. Restore it from a backup."
            )
    again.inbox.mkdir()
    shutil.copyfile(close.frozen.settings_file, again.settings_file)
    if close.frozen.suites.is_dir():
        shutil.copytree(close.frozen.suites, again.suites)
    again.uploads.mkdir(parents=True)
    for upload in record.uploads:
        copy = again.stored(upload.sha256)
        with suppress(FileNotFoundError):
            if workspace.stored(upload.sha256).exists():
                shutil.copyfile(workspace.stored(upload.sha256), copy)
            else:  # as format 1 has it, since a verification migrates nothing
                pack(workspace.uploads / upload.sha256, copy)
        if unpacks_to(copy, Path(os.devnull)) != upload.sha256:
            raise ClaimcurveError(
                f"{cannot}: {upload.name} (version {upload.version}) was forgotten, or its stored copy is damaged. "
                "Upload the same file again, or restore the store from a backup. The frozen figures stand."
            )
    save_manifest(again, record.uploads)
    for earlier in load_closes(workspace):
        if earlier.number < close.number:
            copy_record(earlier, again, has_stood=earlier.number in record.earlier)
