"""Copies new and changed files from the inbox into the store."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from claimcurve.errors import ClaimcurveError
from claimcurve.files import move_into_place, sha256_of, stamp_of
from claimcurve.readers.names import is_passed_over
from claimcurve.store.manifest import Upload, load_manifest, save_manifest
from claimcurve.store.records import read_record, write_record
from claimcurve.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    uploads: list[Upload]
    left: dict[str, str]  # files that could not be taken this time, and why


def inbox_files(workspace: Workspace) -> Iterator[tuple[str, Path]]:
    """Each file that may be an upload, with its name as the tables give it."""
    for folder, folders, files in os.walk(workspace.inbox, onerror=_raise_unless_gone):
        folders.sort()
        for path in (Path(folder, file) for file in sorted(files)):
            name = os.fsencode(path.relative_to(workspace.inbox).as_posix()).decode(errors="backslashreplace")
            if not is_passed_over(name) and path.is_file():
                yield name, path


def take_in(workspace: Workspace) -> Intake:
    """Store what is new. The bytes are in place before the manifest names them. Needs the workspace's turn."""
    uploads = load_manifest(workspace)
    if not workspace.manifest_file.exists():
        save_manifest(workspace, uploads)
    latest = {upload.name: upload for upload in uploads}
    batch = 1 + max((upload.batch for upload in uploads), default=0)
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    seen_file = workspace.cache / "inbox"
    seen_before, seen, new, left = read_record(seen_file) or {}, {}, [], {}

    for name, path in inbox_files(workspace):
        stamp, last = stamp_of(path), latest.get(name)
        if last and seen_before.get(name) == [*stamp, last.sha256]:
            seen[name] = seen_before[name]
        elif not os.access(path, os.R_OK):
            left[name] = "It cannot be opened. Check its permissions."
        elif (sha256 := _store(workspace, path, stamp)) is None:
            left[name] = "It changed while it was being read. The next refresh will take it."
        else:
            seen[name] = [*stamp, sha256]
            if last is None or last.sha256 != sha256:
                new.append(Upload(name, last.version + 1 if last else 1, sha256, now, batch))

    if new:
        save_manifest(workspace, uploads + new)
    if seen != seen_before:
        write_record(seen_file, seen)
    return Intake(uploads + new, left)


def verified_bytes(workspace: Workspace, upload: Upload) -> Path:
    """Where an upload is stored, once its checksum is proved. A damaged one is mended from the inbox if it can be."""
    stored, original = workspace.stored(upload.sha256), workspace.inbox / upload.name
    if stored.is_file() and sha256_of(stored) == upload.sha256:
        return stored
    if original.is_file() and sha256_of(original) == upload.sha256 and _store(workspace, original, stamp_of(original)):
        return stored
    raise ClaimcurveError(
        f"The stored copy of {upload.name} (version {upload.version}) is damaged or missing: {stored}. Put the same "
        f'file in the inbox again, restore the store from a backup, or run `claimcurve forget "{upload.name}" '
        f"--version {upload.version}`."
    )


def _store(workspace: Workspace, path: Path, stamp: list[int]) -> str | None:
    """The checksum under which the file is now stored; None where it changed or went meanwhile."""
    copy = workspace.scratch / "upload"
    try:
        shutil.copyfile(path, copy)
    except FileNotFoundError:
        return None
    if stamp_of(path) != stamp:
        return None
    sha256 = sha256_of(copy)
    workspace.stored(sha256).parent.mkdir(exist_ok=True)
    move_into_place(copy, workspace.stored(sha256))
    return sha256


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
