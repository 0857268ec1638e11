"""Calls a function in a process of its own, so that neither a hang nor a crash in it reaches the caller."""

import faulthandler
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from claimcurve.errors import ClaimcurveError

Result = TypeVar("Result")

_START_SECONDS = 5  # on top of the time limit, to load the libraries


class ProcessDiedError(Exception):
    """Most likely for lack of memory."""


def call_apart(function: Callable[..., Result], *arguments: Any, seconds: float) -> Result:
    """Raises the function's own `ClaimcurveError`, `TimeoutError` or `ProcessDiedError`."""
    command, call = [sys.executable, "-P", "-m", __name__], pickle.dumps((function, arguments, seconds))
    try:
        done = subprocess.run(command, input=call, capture_output=True, timeout=seconds + _START_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        raise TimeoutError if b"Timeout (" in done.stderr else ProcessDiedError
    if isinstance(answer := pickle.loads(done.stdout), ClaimcurveError):
        raise answer
    return cast(Result, answer)


def cap_memory(size: int) -> None:
    """What this process may take beyond what it has, on Linux. Past it, an allocation fails."""
    if sys.platform == "linux":
        import resource

        import psutil

        size += psutil.Process().memory_info().data  # which the libraries' threads make large on many cores
        allowed = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (min(size, allowed) if allowed > 0 else size, allowed))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _answer() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no part of the answer
    function, arguments, seconds = pickle.load(sys.stdin.buffer)
    faulthandler.dump_traceback_later(seconds, exit=True)  # which also ends it if its caller has been killed
    try:
        answer = function(*arguments)
    except ClaimcurveError as error:
        answer = error
    with answers:
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
    os._exit(0)


if __name__ == "__main__":
    _answer()
