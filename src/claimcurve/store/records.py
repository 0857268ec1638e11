"""Small cached JSON records that know when they are damaged."""

import hashlib
import json
import zlib
from pathlib import Path
from typing import Any


def digest(*parts: Any) -> str:
    """A short key for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, default=str, sort_keys=True).encode()).hexdigest()[:32]


def read_record(path: Path) -> Any:
    """The record, or None where it is missing or damaged, so that the caller makes it again."""
    try:
        checksum, body = path.read_bytes().split(b"\n", 1)
        return json.loads(body) if int(checksum) == zlib.crc32(body) else None
    except (OSError, ValueError):
        return None


def write_record(path: Path, record: Any) -> None:
    body = json.dumps(record, default=str).encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"%d\n%s" % (zlib.crc32(body), body))
