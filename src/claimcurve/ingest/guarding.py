"""Keeps a file that killed one run from killing the next."""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from claimcurve.errors import RefusedFileError
from claimcurve.readers.typed import TypedTable
from claimcurve.readers.upload import read_upload
from claimcurve.settings import FileRule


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
    command, task = [sys.executable, "-P", "-m", __name__], pickle.dumps((path, name, rules))
    return not subprocess.run(command, input=task, capture_output=True, check=False).returncode


if __name__ == "__main__":
    with suppress(RefusedFileError):
        read_upload(*pickle.load(sys.stdin.buffer))
