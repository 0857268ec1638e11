"""Writing files so that a crash leaves the old content or the new, and never a part."""

import errno
import hashlib
import os
import shutil
import zlib
from contextlib import suppress
from pathlib import Path


def move_into_place(finished: Path, target: Path) -> None:
    """Flush a finished file to disk and rename it over `target`, also across file systems."""
    flush(finished)
    try:
        finished.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        beside = _draft_of(target)
        try:
            shutil.copyfile(finished, beside)
            move_into_place(beside, target)
        finally:
            beside.unlink(missing_ok=True)
    with suppress(OSError):  # some systems cannot flush a folder, and the file is in place by now
        flush(target.parent)


def write_whole(target: Path, content: bytes) -> None:
    draft = _draft_of(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(content)
        move_into_place(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def crc_of(path: Path) -> int:
    """Quicker than a checksum, and enough to tell damage; -1 where there is no file."""
    crc = 0
    try:
        with path.open("rb") as file:
            while block := file.read(1 << 22):
                crc = zlib.crc32(block, crc)
    except FileNotFoundError:
        return -1
    return crc


def stamp_of(path: Path) -> list[int]:
    """What changes whenever a file is written; empty where there is no file."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def remove_drafts(folder: Path) -> None:
    """Remove what a crash left half written."""
    for draft in folder.glob(_draft_of(Path("*")).name):
        draft.unlink(missing_ok=True)


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.claimcurve-draft")
