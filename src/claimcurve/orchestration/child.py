"""Calls a function in a process of its own, which ends with its caller and takes its descendants along.

Prefect reads its settings once and takes over logging and signals, so it never runs in the caller's process.
The child's stdin brings the call, and then stays open for as long as the caller lives. Its stdout carries
announcements and the answer. Whatever it prints goes to a log.
"""

import logging
import multiprocessing
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import IO, Any

from claimcurve import progress
from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration.failures import explained

_LONGEST_LOG = 5_000_000  # bytes


class ChildDiedError(ClaimcurveError):
    """The process ended without an answer."""


def call_in_child(
    function: str,
    arguments: Sequence[Any],
    *,
    environment: Mapping[str, str],
    log: Path | None = None,
    grace: float = 0,
) -> Any:
    """Call "module:function". If the caller is interrupted, the child has `grace` seconds to tidy up."""
    with (
        _opened(log) as output,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "claimcurve.orchestration.child"],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=output,
            start_new_session=True,
        ) as child,
    ):
        assert child.stdin and child.stdout
        try:
            with suppress(BrokenPipeError):
                pickle.dump((function, arguments), child.stdin)
                child.stdin.flush()
            answers = list(_answers(child.stdout))
        except BaseException:
            child.terminate()
            with suppress(subprocess.TimeoutExpired):
                child.wait(grace)
            raise
        finally:
            _kill_group(child.pid)
            child.wait()
    if not answers:
        raise ChildDiedError(_obituary(child.returncode, log))
    if isinstance(answers[0], ClaimcurveError):
        raise answers[0]
    return answers[0]


def start_helper(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    """From a child, run a function alongside. On Linux it is a fork, so call this before any work has begun."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    helper: BaseProcess = context.Process(target=_help, args=(function, arguments))
    helper.start()
    return helper


def _answers(pipe: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            kind, content = pickle.load(pipe)
            if kind == "answer":
                yield content
            else:
                progress.announce(content)


@contextmanager
def _opened(log: Path | None) -> Iterator[IO[bytes] | int | None]:
    """A log that cannot be written is no reason to stop."""
    with ExitStack() as stack:
        output: IO[bytes] | int | None = None
        if log:
            output = subprocess.DEVNULL
            with suppress(OSError):
                if log.exists() and log.stat().st_size > _LONGEST_LOG:
                    log.replace(log.with_suffix(".old.log"))
                output = stack.enter_context(log.open("ab"))
        yield output


def _obituary(status: int, log: Path | None) -> str:
    cause = f"ended with status {status}" if status >= 0 else f"was stopped by signal {-status}"
    hint = ", perhaps for lack of memory" if status == -9 else ""
    return f"The working process {cause}{hint}." + (f" Its log is {log}." if log else "")


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if os.name == "posix":
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


def _after(wait: Callable[[], object], end: Callable[[], object]) -> None:
    threading.Thread(target=lambda: (wait(), end()), daemon=True).start()


def _help(function: Callable[..., None], arguments: Sequence[Any]) -> None:
    parent = multiprocessing.parent_process()
    assert parent
    _after(parent.join, lambda: os._exit(1))
    function(*arguments)


class _Messages(logging.Handler):
    """Takes over stdout, as the way back to the caller."""

    def __init__(self) -> None:
        super().__init__()
        self.pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("announcement", record.getMessage())

    def send(self, kind: str, content: Any) -> None:
        self.pipe.write(pickle.dumps((kind, content)))
        self.pipe.flush()


def _answer_the_call() -> None:
    messages = _Messages()
    progress.logger.addHandler(messages)
    progress.logger.setLevel(logging.INFO)
    progress.logger.propagate = False
    function, arguments = pickle.load(sys.stdin.buffer)
    _after(lambda: os.read(0, 1), lambda: _kill_group(os.getpid()))
    try:
        answer = pkgutil.resolve_name(function)(*arguments)
    except Exception as error:
        with suppress(OSError):
            traceback.print_exc()
        answer = explained(error)
    except BaseException:
        answer = ClaimcurveError("Interrupted. The earlier results stand.")
    for helper in multiprocessing.active_children():
        helper.kill()
        helper.join()
    messages.send("answer", answer)
    os._exit(0)  # unloading the libraries would take a second


if __name__ == "__main__":
    _answer_the_call()
