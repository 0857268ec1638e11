"""The files that the working processes print to."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO

_LONGEST_LOG = 5_000_000  # bytes


def shorten_log(log: Path) -> None:
    """In place, as processes may be writing to it."""
    with suppress(OSError):
        if log.stat().st_size > _LONGEST_LOG:
            shutil.copyfile(log, log.with_suffix(".old.log"))
            os.truncate(log, 0)


def opened_log(log: Path) -> IO[bytes]:
    """A log that cannot be written is no reason to stop."""
    shorten_log(log)
    with suppress(OSError):
        return log.open("ab")
    return Path(os.devnull).open("wb")
