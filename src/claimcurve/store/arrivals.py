"""Finds the files in the inbox, and tells which of them are still being written."""

import os
import stat
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from claimcurve.readers.names import is_passed_over
from claimcurve.store.files import stamp_of
from claimcurve.store.workspace import Workspace

QUIET_SECONDS = 3.0  # a file counts as finished once it has not changed for this long


def inbox_files(workspace: Workspace, closed: dict[str, str] | None = None) -> Iterator[tuple[str, Path]]:
    """Each file that may be an upload, with its name as the tables give it.

    `closed` gets what cannot be entered, and why.
    """
    closed = {} if closed is None else closed
    entered = {workspace.inbox.resolve()}

    def name_of(path: Path) -> str:
        return os.fsencode(path.relative_to(workspace.inbox).as_posix()).decode(errors="backslashreplace")

    def note(error: OSError) -> None:
        if isinstance(error, PermissionError) and Path(error.filename) != workspace.inbox:
            closed[name_of(Path(error.filename))] = "This folder cannot be opened. Check its permissions."
        elif not isinstance(error, FileNotFoundError):
            raise error

    def may_enter(path: Path) -> bool:
        if is_passed_over(name_of(path / "file")):
            return False
        target = Path(os.path.realpath(path))
        if path.is_symlink() and (workspace.root.is_relative_to(target) or target.is_relative_to(workspace.store)):
            closed[name_of(path)] = "It links to a folder that holds the workspace's own files. Remove the link."
            return False
        is_new = target not in entered and not (path.is_symlink() and target.is_relative_to(workspace.inbox))
        entered.add(target if is_new else workspace.inbox)
        return is_new

    for folder, folders, files in os.walk(workspace.inbox, onerror=note, followlinks=True):
        folders[:] = [name for name in sorted(folders) if may_enter(Path(folder, name))]
        for path in (Path(folder, file) for file in sorted(files)):
            if is_passed_over(name := name_of(path)):
                continue
            try:
                if stat.S_ISREG(path.stat().st_mode):
                    yield name, path
            except OSError as error:
                if not isinstance(error, FileNotFoundError) or path.is_symlink():
                    closed[name] = f"It cannot be opened ({error.strerror}). Check its link and its permissions."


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
