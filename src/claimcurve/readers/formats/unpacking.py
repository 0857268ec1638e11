"""The bytes of a file, unzipped, once they are known to be within the limits."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from claimcurve.errors import RefusedFileError
from claimcurve.readers import limits
from claimcurve.readers.names import is_passed_over

EXCEL_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHUNK = 1 << 22
_HARMLESS_SIZE = 1 << 27


def unpacked(path: Path) -> bytes:
    """A large or gzipped file is measured in pieces first, so that one past a limit takes no memory."""
    size = path.stat().st_size
    limits.check_size(size)
    with path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_gzipped else path.open("rb") as stream:
        if is_gzipped or size > _HARMLESS_SIZE:
            size = _measured(stream)
            stream.seek(0)
        return stream.read(size)


def members_of(data: bytes) -> Iterator[tuple[str, bytes]] | None:
    """The files of a zip archive, by name; None for any other bytes, a workbook's too."""
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    if {"xl/workbook.xml", "[Content_Types].xml", "mimetype"} & {*archive.namelist()}:
        return None
    files = [each for each in archive.infolist() if not (each.is_dir() or is_passed_over(each.filename))]
    limits.check_size(sum(each.file_size for each in files))
    if len(files) > limits.MAX_MEMBERS:
        raise RefusedFileError(f"It is past the limit of {limits.MAX_MEMBERS:,} files in an archive. Unpack it.")
    if any(each.flag_bits & 1 for each in files):
        raise RefusedFileError("It is protected by a password. Unpack it into the inbox.")
    return (_member(archive, each) for each in sorted(files, key=lambda each: each.filename))


def _member(archive: zipfile.ZipFile, file: zipfile.ZipInfo) -> tuple[str, bytes]:
    if file.file_size > _HARMLESS_SIZE:
        with archive.open(file) as stream:
            _measured(stream)
    return file.filename, archive.read(file)


def count_of(character: str, data: bytes, start: int = 0) -> int:
    """As `bytes.count`, several times faster."""
    codes = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(codes[i : i + _CHUNK] == ord(character))) for i in range(start, len(data), _CHUNK))


def _measured(stream: io.BufferedIOBase | IO[bytes]) -> int:
    size = lines = 0
    has_lines = True
    while chunk := stream.read(_CHUNK):
        has_lines &= size > 0 or not chunk.startswith((*EXCEL_MARKS, b"PAR1", b"["))
        size += len(chunk)
        limits.check_size(size)
        if has_lines:
            ends = count_of("\n", chunk) or count_of("\r", chunk)
            if not ends and len(chunk) == _CHUNK:
                limits.check_shape(0, max(count_of(separator, chunk) for separator in ",;\t|"))
                raise limits.long_cell(f"A cell on line {lines + 1}")
            lines += ends
            limits.check_shape(lines, 1)
    return size
