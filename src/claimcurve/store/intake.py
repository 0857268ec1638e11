"""Copies new and changed files from the inbox into the store."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from claimcurve.store.arrivals import inbox_files, unfinished
from claimcurve.store.files import stamp_of
from claimcurve.store.manifest import Upload, load_manifest, save_manifest
from claimcurve.store.migrating import migrate
from claimcurve.store.packing import drop_bytes, keep_packed, pack
from claimcurve.store.records import read_record, write_record
from claimcurve.store.workspace import Workspace

STILL_WRITTEN = "It is still being written, so it was left for the next refresh."
Copies = dict[str, list[Any]]  # by name: a file's stamp when it was copied, and then its checksum


@dataclass(frozen=True)
class Intake:
    uploads: list[Upload]
    left: dict[str, str]  # files that could not be taken this time, and why
    confirm: Callable[[], bool] | None = None  # of an eager intake; waits, and stores the uploads if they were whole


def take_in(
    workspace: Workspace,
    quiet: float = 0,
    preview: bool = False,
    snapshots: Callable[[], dict[str, str]] = dict,
    eager: bool = False,
) -> Intake:
    """Store what is new. The bytes are in place before the manifest names them. Needs the workspace's turn.

    A new file is taken once it has been unchanged for `quiet` seconds. A `preview` copies the bytes, and gives the
    uploads as they would be, but leaves the manifest as it is. `snapshots` stores those of the sources, and gives
    their checksums by name. An `eager` intake does not wait, and counts only once it is confirmed.
    """
    migrate(workspace)
    uploads = load_manifest(workspace)
    if not workspace.manifest_file.exists():
        save_manifest(workspace, uploads)
    closed: dict[str, str] = {}
    paths = dict(inbox_files(workspace, closed))
    copies, left = _copy_all(workspace, paths, {upload.sha256 for upload in uploads})
    in_force, versions = {each.name: each.sha256 for each in uploads}, {each.name: each.version for each in uploads}
    changed = [name for name, copy in copies.items() if copy[-1] != in_force.get(name)]
    stamps = {paths[name]: copies[name][:-1] for name in changed}
    growing = set() if eager else unfinished(stamps, quiet)
    left |= {name: STILL_WRITTEN for name in changed if paths[name] in growing} | closed
    checksums = {name: copies[name][-1] for name in changed if name not in left}
    checksums |= {name: sha256 for name, sha256 in snapshots().items() if sha256 != in_force.get(name)}

    batch = 1 + max((upload.batch for upload in uploads), default=0)
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    new = [Upload(name, versions.get(name, 0) + 1, sha256, now, batch) for name, sha256 in checksums.items()]

    def confirm() -> bool:
        if STILL_WRITTEN in left.values() or unfinished(stamps, quiet) or dict(inbox_files(workspace)) != paths:
            return False
        save_manifest(workspace, uploads + new)
        return True

    if eager and (new or STILL_WRITTEN in left.values()):
        return Intake(uploads + new, left, confirm)
    if new and not preview:
        save_manifest(workspace, uploads + new)
    return Intake(uploads + new, left)


def waiting_files(workspace: Workspace) -> dict[Path, list[int]]:
    """The files of the inbox that no refresh has taken as they are now, with their stamps. Needs no turn."""
    copies, latest = _copies(workspace), {upload.name: upload.sha256 for upload in load_manifest(workspace)}
    stamps = ((name, path, stamp_of(path)) for name, path in inbox_files(workspace))
    return {path: stamp for name, path, stamp in stamps if stamp and copies.get(name) != [*stamp, latest.get(name)]}


def _copies(workspace: Workspace) -> Copies:
    return read_record(workspace.cache / "inbox") or {}


def _copy_all(workspace: Workspace, paths: dict[str, Path], listed: set[str]) -> tuple[Copies, dict[str, str]]:
    """Copy each file that changed since its last copy. `listed` are the checksums that the manifest names."""
    before, copies, left = _copies(workspace), {}, {}
    for name, path in paths.items():
        stamp, copy = stamp_of(path), before.get(name)
        if copy and copy[:-1] == stamp and workspace.stored(copy[-1]).exists():
            copies[name] = copy
        elif stamp and not os.access(path, os.R_OK):
            left[name] = "It cannot be opened. Check its permissions."
        elif sha256 := _store(workspace, path, stamp):
            copies[name] = [*stamp, sha256]
        elif path.exists():
            left[name] = STILL_WRITTEN
    if copies != before:
        # A copy of a file that went on growing never became an upload.
        drop_bytes(workspace, {c[-1] for c in before.values()} - {c[-1] for c in copies.values()} - listed)
        write_record(workspace.cache / "inbox", copies)
    return copies, left


def _store(workspace: Workspace, path: Path, stamp: list[int]) -> str | None:
    """The checksum under which the file is now stored; None where it changed or went meanwhile."""
    packed = workspace.scratch / "packed"
    try:
        sha256 = pack(path, packed)
    except FileNotFoundError:
        return None
    return keep_packed(workspace, packed, sha256) if stamp_of(path) == stamp else None
