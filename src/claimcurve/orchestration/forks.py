"""Processes that work beside a child while it starts. On Linux they are forks, which share what it has loaded.

So start them before any work has begun.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing.process import BaseProcess
from typing import Any

_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")


def start_helper(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    helper: BaseProcess = _CONTEXT.Process(target=_help, args=(function, arguments))
    helper.start()
    return helper


def standing_by(prepare: Callable[[], None]) -> Callable[..., Any]:
    """Has a helper load a slow library meanwhile. What it returns calls a function there, or here after any fault."""
    pool = ProcessPoolExecutor(1, _CONTEXT, initializer=_end_with_parent)
    pool.submit(prepare)

    def call(function: Callable[..., Any], *arguments: Any) -> Any:
        with suppress(Exception):
            return pool.submit(function, *arguments).result()
        return function(*arguments)

    return call


def after(wait: Callable[[], object], end: Callable[[], object]) -> None:
    """Waits in a thread of its own."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            wait()
        end()

    threading.Thread(target=watch, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    after(parent.join, lambda: os._exit(1))


def _help(function: Callable[..., None], arguments: Sequence[Any]) -> None:
    _end_with_parent()
    function(*arguments)
