"""An upload's bytes in the store: a Zstandard file, named by the checksum of what it holds."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import zstandard

from claimcurve.errors import ClaimcurveError
from claimcurve.store.files import crc_of, move_into_place, sha256_of
from claimcurve.store.manifest import Upload
from claimcurve.store.records import read_record, write_record
from claimcurve.store.workspace import Workspace

PROOF = "proved"  # in an upload's folder of the cache: the CRC of its stored file, when that last gave its checksum
_LEVEL = 1  # on exports, the higher levels gain a few per cent and take twice as long
_BLOCK = 1 << 22


def pack(source: Path, packed: Path) -> str:
    """Gives the checksum of the bytes that it read."""
    compressor = zstandard.ZstdCompressor(_LEVEL, write_checksum=True, threads=-1)
    with source.open("rb") as plain, compressor.stream_writer(packed.open("wb")) as target:
        return _copied(plain, target)


def keep_packed(workspace: Workspace, packed: Path, sha256: str) -> str:
    workspace.uploads.mkdir(exist_ok=True)
    move_into_place(packed, workspace.stored(sha256))
    return sha256


def keep_bytes(workspace: Workspace, finished: Path) -> str:
    """Store a file that no one else writes, and give its checksum. Needs the workspace's turn."""
    packed = workspace.scratch / "packed"
    return keep_packed(workspace, packed, pack(finished, packed))


def unpacks_to(packed: Path, target: Path) -> str | None:
    """The checksum of what was written to `target`; None where the file is damaged or missing."""
    try:
        with zstandard.open(packed, "rb") as source, target.open("wb") as plain:
            return _copied(source, plain)
    except (zstandard.ZstdError, FileNotFoundError):
        return None


@contextmanager
def unpacked(workspace: Workspace, upload: Upload) -> Iterator[Path]:
    """A file with the upload's own bytes, proved by their checksum. Needs the workspace's turn."""
    plain = workspace.scratch / upload.sha256
    try:
        _unpack(workspace, upload, plain)
        yield plain
    finally:
        plain.unlink(missing_ok=True)


def prove(workspace: Workspace, upload: Upload) -> None:
    """That the stored file is whole. It is unpacked only if it has changed since its last proof."""
    proof = read_record(workspace.parsed / upload.sha256 / PROOF)
    if proof is None or proof != crc_of(workspace.stored(upload.sha256)):
        _unpack(workspace, upload, Path(os.devnull))


def drop_bytes(workspace: Workspace, checksums: set[str]) -> None:
    for sha256 in checksums:
        workspace.stored(sha256).unlink(missing_ok=True)
        shutil.rmtree(workspace.parsed / sha256, ignore_errors=True)


def _unpack(workspace: Workspace, upload: Upload, target: Path) -> None:
    """A damaged one is mended from the inbox if it can be."""
    stored, original = workspace.stored(upload.sha256), workspace.inbox / upload.name
    is_whole = unpacks_to(stored, target) == upload.sha256
    if not is_whole and original.is_file() and sha256_of(original) == upload.sha256:
        keep_bytes(workspace, original)
        is_whole = unpacks_to(stored, target) == upload.sha256
    if not is_whole:
        raise ClaimcurveError(
            f"The stored copy of {upload.name} (version {upload.version}) is damaged or missing: {stored}. Put the "
            f'same file in the inbox again, restore the store from a backup, or run `claimcurve forget "{upload.name}" '
            f"--version {upload.version}`."
        )
    write_record(workspace.parsed / upload.sha256 / PROOF, crc_of(stored))


def _copied(source: IO[bytes], target: IO[bytes]) -> str:
    checksum = hashlib.sha256()
    while block := source.read(_BLOCK):
        checksum.update(block)
        target.write(block)
    return checksum.hexdigest()
