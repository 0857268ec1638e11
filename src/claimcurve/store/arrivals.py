"""Finds the files in the inbox, and tells which of them are still being written."""

import os
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from claimcurve.readers.names import is_passed_over
from claimcurve.store.files import stamp_of
from claimcurve.store.workspace import Workspace

QUIET_SECONDS = 3.0  # a file counts as finished once it has not changed for this long


def inbox_files(workspace: Workspace) -> Iterator[tuple[str, Path]]:
    """Each file that may be an upload, with its name as the tables give it."""
    for folder, folders, files in os.walk(workspace.inbox, onerror=_raise_unless_gone):
        folders.sort()
        for path in (Path(folder, file) for file in sorted(files)):
            name = os.fsencode(path.relative_to(workspace.inbox).as_posix()).decode(errors="backslashreplace")
            if not is_passed_over(name) and path.is_file():
                yield name, path


def unfinished(stamps: dict[Path, list[int]], quiet: float) -> set[Path]:
    """Those of the files that are open for writing, or change before they have been quiet. May wait that long."""
    if not stamps:
        return set()
    youngest = max(max(stamp[1:]) for stamp in stamps.values()) / 1e9
    time.sleep(min(max(youngest + quiet - time.time(), 0), quiet))
    return open_for_writing(stamps) | {path for path, stamp in stamps.items() if stamp_of(path) != stamp}


def open_for_writing(paths: Collection[Path]) -> set[Path]:
    """As far as /proc shows: on Linux, for this user's processes, or everyone's to root."""
    wanted, found = {os.path.realpath(path): path for path in paths}, set()
    for process in Path("/proc").glob("[0-9]*") if wanted else []:
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                with suppress(OSError):
                    if (path := wanted.get(str(link.readlink()))) and _writes(process / "fdinfo" / link.name):
                        found.add(path)
    return found


def _writes(fdinfo: Path) -> bool:
    flags = fdinfo.read_text().partition("flags:")[2].split()
    return bool(flags and int(flags[0], 8) & (os.O_WRONLY | os.O_RDWR))


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
