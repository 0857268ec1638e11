"""Calls a function in a process of its own, which ends with its caller and takes its descendants along.

Prefect reads its settings once and takes over logging and signals, so it never runs in the caller's process.
The child's stdin brings the calls, and stays open for as long as the caller lives. Its stdout carries
announcements, requests for help and the answers. Whatever it prints goes to a log.
"""

import multiprocessing
import multiprocessing.connection
import os
import pickle
import pkgutil
import shutil
import signal
import subprocess
import sys
import threading
import traceback
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import cache, partial
from multiprocessing.process import BaseProcess
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from claimcurve.errors import ClaimcurveError
from claimcurve.pipeline.failures import explained
from claimcurve.store import progress

_LONGEST_LOG = 5_000_000  # bytes

# In a child:
_received: SimpleQueue[Any] = SimpleQueue()  # calls, and replies to requests
_is_working = threading.Event()


class ChildDiedError(ClaimcurveError):
    """The process ended without an answer."""


class Child:
    """A process that answers one call after another, until it is closed or this object is dropped."""

    def __init__(self, environment: Mapping[str, str], log: Path | None = None) -> None:
        self._log = log
        with _opened(log) if log else nullcontext() as output:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "claimcurve.orchestration.child"],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                start_new_session=True,
            )
        self.close = weakref.finalize(self, _end, self._process)

    def call(self, function: str, *arguments: Any, assist: Callable[[Any], Any] | None = None) -> Any:
        """Call "module:function". `assist` does what the child may `ask_caller` for meanwhile."""
        process = self._process
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError, EOFError, pickle.UnpicklingError):
            pickle.dump((function, arguments), process.stdin)
            process.stdin.flush()
            while (message := pickle.load(process.stdout))[0] != "answer":
                if message[0] == "announcement":
                    progress.announce(message[1])
                else:
                    pickle.dump(assist and assist(message[1]), process.stdin)
                    process.stdin.flush()
            if isinstance(message[1], ClaimcurveError):
                raise message[1]
            return message[1]
        self.close()
        raise ChildDiedError(_obituary(process.returncode, self._log))

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """From any thread. A call under way then raises `ChildDiedError`."""
        if self.is_alive:
            _kill_group(self._process.pid)

    def stop(self, grace: float) -> None:
        """Ask it to end, and give it so many seconds to tidy up."""
        self._process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace)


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
    child, is_overdue = Child(environment, log), threading.Event()

    def cut_short() -> None:
        is_overdue.set()
        child.stop(grace)
        child.kill()

    timer = threading.Timer(timeout or 0, cut_short)
    try:
        if timeout:
            timer.start()
        return child.call(function, *arguments)
    except Exception as error:
        if is_overdue.is_set():
            raise TimeoutError from error
        raise
    except BaseException:
        child.stop(grace)
        raise
    finally:
        timer.cancel()
        child.close()


def start_helper(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    """From a child, run a function alongside. On Linux it is a fork, so call this before any work has begun."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    helper: BaseProcess = context.Process(target=_help, args=(function, arguments))
    helper.start()
    return helper


def end_with(helper: BaseProcess, message: str) -> None:
    """From a child: if this helper dies before the answer is ready, answer with the message and end."""

    def give_up() -> None:
        if _is_working.is_set():
            _send("answer", ClaimcurveError(message))
            os._exit(1)

    _after(lambda: multiprocessing.connection.wait([helper.sentinel]), give_up)


def ask_caller(request: Any) -> Callable[[], Any]:
    """From a child, in a call: send a request. What it returns waits for the reply, and must be called once."""
    _send("request", request)
    return _received.get


def shorten_log(log: Path) -> None:
    """In place, as processes may be writing to it."""
    with suppress(OSError):
        if log.stat().st_size > _LONGEST_LOG:
            shutil.copyfile(log, log.with_suffix(".old.log"))
            os.truncate(log, 0)


def _opened(log: Path) -> IO[bytes]:
    """A log that cannot be written is no reason to stop."""
    shorten_log(log)
    with suppress(OSError):
        return log.open("ab")
    return Path(os.devnull).open("wb")


def _obituary(status: int, log: Path | None) -> str:
    cause = f"ended with status {status}" if status >= 0 else f"was stopped by signal {-status}"
    hint = ", perhaps for lack of memory" if status == -9 else ""
    return f"The working process {cause}{hint}." + (f" Its log is {log}." if log else "")


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(BrokenPipeError), process:  # which closes its pipes, and waits for it
        _kill_group(process.pid)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if os.name == "posix":
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


def _after(wait: Callable[[], object], end: Callable[[], object]) -> None:
    def watch() -> None:
        try:
            wait()
        finally:
            end()

    threading.Thread(target=watch, daemon=True).start()


def _help(function: Callable[..., None], arguments: Sequence[Any]) -> None:
    parent = multiprocessing.parent_process()
    assert parent
    _after(parent.join, lambda: os._exit(1))
    function(*arguments)


@cache
def _line_to_caller() -> IO[bytes]:
    """Takes over stdout. What is printed from then on goes to stderr."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return pipe


def _send(kind: str, content: Any) -> None:
    _line_to_caller().write(pickle.dumps((kind, content)))
    _line_to_caller().flush()


def _receive() -> None:
    """Until the caller is gone. The pipe is opened anew, since a fork could not close a stdin that is being read."""
    with suppress(EOFError, pickle.UnpicklingError), open(0, "rb", closefd=False) as pipe:
        while True:
            _received.put(pickle.load(pipe))


def answer_calls() -> None:
    """What a child does."""
    _line_to_caller()
    _after(_receive, lambda: _kill_group(os.getpid()))
    is_interrupted = False
    while not is_interrupted:
        function, arguments = _received.get()
        _is_working.set()
        try:
            with progress.listening(partial(_send, "announcement")):
                answer = pkgutil.resolve_name(function)(*arguments)
        except Exception as error:
            with suppress(OSError):
                traceback.print_exc()
            answer = explained(error)
        except BaseException:
            answer, is_interrupted = ClaimcurveError("Interrupted. The earlier results stand."), True
        _is_working.clear()
        for helper in multiprocessing.active_children():
            helper.kill()
            helper.join()
        _send("answer", answer)
    os._exit(0)  # unloading the libraries would take a second


if __name__ == "__main__":  # under its own name, the module has the state that the work will find
    pkgutil.resolve_name("claimcurve.orchestration.child:answer_calls")()
