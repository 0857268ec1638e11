"""Fits that do not depend on each other, such as those of the modes. Whoever runs an analysis may spread them out."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
Spreader = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]

_SPREADER: ContextVar[Spreader | None] = ContextVar("spreader", default=None)


def each_of(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order. `work` may run in other threads or processes, so it must pickle and change nothing."""
    spreader = _SPREADER.get()
    if spreader is None or len(items) < 2:
        return [work(item) for item in items]
    with spreading(None):
        return spreader(work, items)


@contextmanager
def spreading(spreader: Spreader | None) -> Iterator[None]:
    token = _SPREADER.set(spreader)
    try:
        yield
    finally:
        _SPREADER.reset(token)


def on_threads(threads: int, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Worth it only for large arrays, on which NumPy lets other threads run."""
    with ThreadPoolExecutor(threads) as pool:
        return [each.result() for each in [pool.submit(copy_context().run, work, item) for item in items]]
