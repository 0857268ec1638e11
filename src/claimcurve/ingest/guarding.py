"""Keeps a file that killed one run from killing the next."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from claimcurve.apart import ProcessDiedError, call_apart
from claimcurve.errors import RefusedFileError
from claimcurve.readers.typed import TypedTable
from claimcurve.readers.upload import read_upload
from claimcurve.settings import FileRule

_LONGEST_TRIAL = 1800  # seconds


def read_guardedly(path: Path, name: str, rules: Sequence[FileRule], folder: Path) -> list[TypedTable]:
    """A mark lies in `folder` during the reading. One that is still there may be a power cut's, so it gets a trial."""
    mark = folder / "being-read"
    if mark.exists() and not _survives(path, name, rules):
        raise RefusedFileError(
            "Reading it killed an earlier refresh, and then a process of its own, most likely for lack of memory. "
            "Split it into smaller files, and forget this one."
        )
    mark.touch()
    try:
        return read_upload(path, name, rules)
    finally:
        mark.unlink()


def _survives(path: Path, name: str, rules: Sequence[FileRule]) -> bool:
    try:
        call_apart(_try_reading, path, name, rules, seconds=_LONGEST_TRIAL)
    except (ProcessDiedError, TimeoutError):
        return False
    return True


def _try_reading(path: Path, name: str, rules: Sequence[FileRule]) -> None:
    with suppress(RefusedFileError):
        read_upload(path, name, rules)
