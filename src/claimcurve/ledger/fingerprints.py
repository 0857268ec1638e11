"""A checksum of products, settings and arrays. A pickle's would differ from one process to the next."""

import hashlib
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from claimcurve.settings import ProductSettings
from claimcurve.stats.fleet import Listing
from claimcurve.stats.numerics.arrays import is_compact


def fingerprint(value: object) -> str:
    checksum = hashlib.sha256()
    _feed(checksum, value)
    return checksum.hexdigest()


def _feed(checksum: Any, value: Any) -> None:
    checksum.update(b"(")
    if isinstance(value, np.ndarray) and value.dtype != object:
        checksum.update(f"{value.dtype} {value.shape}".encode())
        checksum.update(np.ascontiguousarray(value[:1] if is_compact(value) else value).view(np.uint8))
    elif (parts := _parts(value)) is not None:
        for part in parts:
            _feed(checksum, part)
    else:
        checksum.update(repr(value).encode(errors="backslashreplace"))
    checksum.update(b")")


def _parts(value: Any) -> list[Any] | None:
    if isinstance(value, str | Listing):  # there may be thousands, and their text says all
        return None
    if isinstance(value, BaseModel):
        # A product with no settings of its own has the workspace's, of which its analyses see only a product's keys.
        model = ProductSettings if isinstance(value, ProductSettings) else type(value)
        return [(name, getattr(value, name), name in value.model_fields_set) for name in model.model_fields]
    if is_dataclass(value):
        return [type(value).__name__, *(getattr(value, field.name) for field in fields(value))]
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, set | frozenset):
        return sorted(value)
    return list(value) if isinstance(value, list | tuple | np.ndarray) else None
