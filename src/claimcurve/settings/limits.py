"""How long a refresh may wait, and how much memory DuckDB may take."""

import re
from typing import Annotated, Any

from pydantic import ByteSize, PlainValidator, TypeAdapter

from claimcurve.settings.base import Section

_SECONDS_IN = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_WAIT = re.compile(rf"(?i)\s*(\d{{1,9}}(?:\.\d+)?)\s*({'|'.join(_SECONDS_IN)})s?\s*")
_LONGEST_WAIT = 20 * _SECONDS_IN["day"]  # databases count milliseconds in 31 bits
_LEAST_MEMORY = 100_000_000
LONGEST_REFRESH = 6.0 * _SECONDS_IN["hour"]
DASK_TIMEOUT = 60.0


def _seconds(value: Any) -> float:
    if isinstance(value, str) and (found := _WAIT.fullmatch(value)):
        value = float(found[1]) * _SECONDS_IN[found[2].lower()]
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1 <= value <= _LONGEST_WAIT:
        raise ValueError('should be from a second to 20 days: a number of seconds, or text such as "10 minutes"')
    return float(value)


def size_in_bytes(value: Any) -> int:
    try:
        size = int(TypeAdapter(ByteSize).validate_python(value))
    except ValueError:
        size = 0
    if not _LEAST_MEMORY <= size < 2**60:
        raise ValueError('should be a size of 100 MB or more, such as "4 GB"')
    return size


Seconds = Annotated[float, PlainValidator(_seconds)]
Bytes = Annotated[int, PlainValidator(size_in_bytes)]


def wait_in_words(seconds: float) -> str:
    unit = next((u for u, length in reversed(_SECONDS_IN.items()) if seconds % length == 0), "second")
    count = seconds / _SECONDS_IN[unit]
    return f"{count:g} {unit}{'s' * (count != 1)}"


class RunLimits(Section):
    memory: Bytes | None = None
    refresh_timeout: Seconds = LONGEST_REFRESH
    dask_timeout: Seconds = DASK_TIMEOUT
