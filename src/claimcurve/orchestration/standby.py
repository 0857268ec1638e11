"""A helper process that loads a slow library while this one does other work, and then makes the calls that need it."""

import multiprocessing
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from claimcurve.orchestration.child import start_helper


class Standby:
    def __init__(self, prepare: Callable[[], None]) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs:
            start_helper(_answer_calls, prepare, theirs)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """One call at a time. After any fault there, calls are made here, where an error comes out whole."""
        try:
            self._pipe.send((function, arguments))
            return self._pipe.recv()
        except (EOFError, OSError):
            self._pipe.close()
        return function(*arguments)


def _answer_calls(prepare: Callable[[], None], pipe: Connection) -> None:
    with pipe:
        prepare()
        while True:
            function, arguments = pipe.recv()
            pipe.send(function(*arguments))
