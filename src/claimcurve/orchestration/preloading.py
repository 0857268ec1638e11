"""Speeds up the imports of a process that runs nothing but a refresh."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """Imports make millions of objects that live for ever, and the garbage collector would keep rescanning them."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
