"""Tells the faults that may pass from those that will not, and gives each its one message."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from claimcurve.errors import ClaimcurveError

_LASTING = (FileNotFoundError, FileExistsError, PermissionError, IsADirectoryError, NotADirectoryError)
# DuckDB and Polars keep only the system's words for these, and not the number.
_NO_ROOM = ("no space left on device", "quota exceeded", "file too large")


def may_pass(error: BaseException) -> bool:
    """Whether it is an I/O fault that is worth another try, such as a network share's hiccup."""
    is_lasting = isinstance(error, _LASTING) or getattr(error, "errno", None) == errno.EROFS
    return _is_io(error) and not is_lasting and not is_full_disk(error)


def explained(error: Exception) -> ClaimcurveError:
    if isinstance(error, ClaimcurveError):
        return error
    if is_full_disk(error):
        return ClaimcurveError(f"The disk is full ({error}). The earlier results stand. Make room and run again.")
    if type(error).__name__ == "OutOfMemoryException":
        return ClaimcurveError(
            f"DuckDB ran out of memory ({str(error).splitlines()[0]}). The earlier results stand. Give it more under "
            '[limits], as in memory = "8 GB".'
        )
    cause = str(error) if _is_io(error) else f"{type(error).__name__}: {error}"
    return ClaimcurveError(f"Failed: {cause}\nThe earlier results stand.")


@contextmanager
def explaining() -> Iterator[None]:
    """Whatever fails inside leaves as a `ClaimcurveError`."""
    try:
        yield
    except ClaimcurveError:
        raise
    except Exception as error:
        raise explained(error) from error


def _is_io(error: BaseException) -> bool:
    return isinstance(error, OSError) or type(error).__name__ == "IOException"


def is_full_disk(error: BaseException) -> bool:
    has_number = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    return has_number or any(words in str(error).lower() for words in _NO_ROOM)
