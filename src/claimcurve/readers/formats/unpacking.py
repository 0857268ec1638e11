"""The bytes of a file, unzipped, once they are known to be within the limits."""

import gzip
import io
from pathlib import Path

import numpy as np

from claimcurve.readers import limits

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


def count_of(character: str, data: bytes, start: int = 0) -> int:
    """As `bytes.count`, several times faster."""
    codes = np.frombuffer(data, np.uint8)
    return sum(int(np.count_nonzero(codes[i : i + _CHUNK] == ord(character))) for i in range(start, len(data), _CHUNK))


def _measured(stream: io.BufferedIOBase) -> int:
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
