"""A pool of one process, which ends with its caller and takes its descendants along.

Prefect reads its settings once and takes over logging and signals, so it never runs in the caller's process. And a step
that kills its process should fail alone. The pool is loky's, since it does not run the caller's script again.
"""

import multiprocessing
import os
import pkgutil
import re
import signal
import sys
import time
import traceback
import weakref
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from loky.process_executor import BrokenProcessPool, ProcessPoolExecutor, ShutdownExecutorError

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.forks import after
from claimcurve.orchestration.logs import opened_log
from claimcurve.pipeline.failures import explained
from claimcurve.store import progress

# loky would replace a process that has grown, and with it the results that its later steps need.
_FOR_THE_POOL = {"PYTHONSAFEPATH": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_LISTEN_SECONDS = 0.02

_to_caller: list[Connection] = []  # in a child: for the stages that it announces, and for its last words


class ChildDiedError(ClaimcurveError):
    """The process ended without an answer."""


class Child:
    """It answers one call after another, until it is closed or this object is dropped. What it prints goes to `log`."""

    def __init__(self, environment: Mapping[str, str], log: Path | None = None) -> None:
        self._log = log
        self.line, self._its_line = multiprocessing.Pipe()
        settling = (self._its_line, dict(environment), log, _users_folders())
        self._pool = ProcessPoolExecutor(
            1, initializer=_settle_in, initargs=settling, env={**environment} | _FOR_THE_POOL
        )
        # A Dask worker is a daemon, which may start no process lest that outlive it. This one will not.
        caller = multiprocessing.current_process()
        is_daemon, caller.daemon = caller.daemon, False
        self._pid: Future[int] = self._pool.submit(os.getpid)
        caller.daemon = is_daemon
        self.close = weakref.finalize(self, _end, self._pool, self._pid)  # from any thread; a call under way then fails

    def call(self, function: str, *arguments: Any) -> Any:
        """Call "module:function", which the caller need not have loaded."""
        return self.result_of(self.start(function, *arguments))

    def start(self, function: str, *arguments: Any) -> Future[Any]:
        try:
            running: Future[Any] = self._pool.submit(_answer, function, arguments)
        except (BrokenProcessPool, ShutdownExecutorError) as error:
            (running := Future()).set_exception(error)
        return running

    def result_of(self, running: Future[Any]) -> Any:
        try:
            return running.result()
        except (BrokenProcessPool, ShutdownExecutorError) as error:
            self.close()
            raise ChildDiedError(_obituary(error, self._log)) from None

    def ask_to_stop(self) -> None:
        for pid in _known(self._pid):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)


def call_in_child(
    function: str,
    arguments: Sequence[Any],
    *,
    environment: Mapping[str, str],
    log: Path | None,
    grace: float,
    timeout: float | None = None,
) -> Any:
    """One call in a new process. Interrupted, or past the `timeout`, the child has `grace` seconds to tidy up."""
    child, began = Child(environment, log), time.monotonic()
    running = child.start(function, *arguments)
    try:
        while not running.done() or child.line.poll():
            if child.line.poll(_LISTEN_SECONDS):
                if isinstance(news := child.line.recv(), ClaimcurveError):
                    raise news
                progress.announce(news)
            if timeout and time.monotonic() - began > timeout:
                raise TimeoutError
        return child.result_of(running)
    finally:
        if not running.done():
            child.ask_to_stop()
            wait([running], grace)
        child.close()


def give_up(message: str) -> None:
    """From any thread of a child: end it, and have `call_in_child` raise this."""
    _to_caller[0].send(ClaimcurveError(message))
    os._exit(1)


def _users_folders() -> set[str]:
    """Python looks for modules in these first, so a file of the user's could pass for a library."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    return {"", str(Path.cwd()), *([str(Path(script).resolve().parent)] if script else [])}


def _known(pid: Future[int]) -> list[int]:
    return [pid.result()] if pid.done() and not pid.exception() else []


def _obituary(error: Exception, log: Path | None) -> str:
    status = int(found[1]) if (found := re.search(r"\((-?\d+)\)}", str(error))) else None
    cause = "ended" if status is None else f"ended with status {status}"
    if status and status < 0:
        cause = f"was stopped by signal {-status}" + ", perhaps for lack of memory" * (-status == signal.SIGKILL)
    return f"The working process {cause}." + (f" Its log is {log}." if log else "")


def _end(pool: ProcessPoolExecutor, pid: Future[int]) -> None:
    """Killed, as unloading the libraries would take a second."""
    for leader in _known(pid):
        _kill_group(leader)
    pool.shutdown(kill_workers=True)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if os.name == "posix":
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


def _settle_in(line: Connection, environment: dict[str, str], log: Path | None, users_folders: set[str]) -> None:
    if os.name == "posix":
        os.setsid()
    after(line.recv, lambda: _kill_group(os.getpid()))  # nothing comes, until the caller is gone
    _to_caller.append(line)
    multiprocessing.set_start_method(None, force=True)  # under loky's, a kill would leave libraries' locks behind
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:] = [entry for entry in sys.path if entry not in users_folders]
    if log:
        with opened_log(log) as file:
            os.dup2(file.fileno(), 2)
    os.dup2(2, 1)


def _answer(function: str, arguments: Sequence[Any]) -> Any:
    try:
        with progress.listening(_to_caller[0].send):
            return pkgutil.resolve_name(function)(*arguments)
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc()
        raise explained(error) from None
    except BaseException:
        raise ClaimcurveError("Interrupted. The earlier results stand.") from None
