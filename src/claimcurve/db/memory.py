"""How much memory, and how many threads, DuckDB takes for a refresh. Beyond that it spills to disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

import duckdb
from pydantic import ByteSize, TypeAdapter

_PER_THREAD = 250_000_000  # twice the least that DuckDB's guide asks for, as the ledger's windows are wide
_BESIDE_THREADS = 1_500_000_000
_MOST_OF_MACHINE = 0.4  # the analyses and Prefect need the rest
_DUCKDBS_OWN_SHARE = 0.8

_stated: ContextVar[int | None] = ContextVar("memory_limit", default=None)


@contextmanager
def memory_limit(stated: int | None) -> Iterator[None]:
    token = _stated.set(stated)
    try:
        yield
    finally:
        _stated.reset(token)


def resources() -> dict[str, str | int]:
    """As DuckDB's settings."""
    memory, threads = allowance(*_machine(), _stated.get())
    return {"memory_limit": f"{memory}B", "threads": threads}


def allowance(machine_memory: int, cores: int, stated: int | None) -> tuple[int, int]:
    """Bytes and threads. Where memory is short, fewer threads share it."""
    memory = stated or min(_BESIDE_THREADS + cores * _PER_THREAD, int(_MOST_OF_MACHINE * machine_memory))
    return memory, max(1, min(cores, memory // _PER_THREAD))


@cache
def _machine() -> tuple[int, int]:
    """From DuckDB's own defaults, which heed a container's limits."""
    with duckdb.connect() as connection:
        [(memory, cores)] = connection.sql(
            "select current_setting('memory_limit'), current_setting('threads')"
        ).fetchall()
    return int(TypeAdapter(ByteSize).validate_python(memory) / _DUCKDBS_OWN_SHARE), cores
