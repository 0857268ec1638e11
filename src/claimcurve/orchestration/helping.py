"""Spreads one product's fits over a Dask cluster's idle workers."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from claimcurve.store.freshness import code_version

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Helpers:
    """A spreader. What a helper fails to do is done here, where an error is recorded as any other."""

    scheduler: str
    security: bytes  # pickled, so that a process loads Dask only if it has fits to share
    workers: Sequence[str]

    def __call__(self, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        client, count = _client(self.scheduler, self.security), min(len(self.workers) + 1, len(items))
        own, *shares = (items[first::count] for first in range(count))
        sent = client.submit(bytes, pickle.dumps(work, pickle.HIGHEST_PROTOCOL), pure=False)
        placed = ({"workers": [worker], "allow_other_workers": True, "pure": False} for worker in self.workers)
        asked = [client.submit(help_with, sent, pickle.dumps(each), code_version(), **next(placed)) for each in shares]
        results: list[Any] = [None] * len(items)
        results[::count] = map(work, own)
        for first, (share, future) in enumerate(zip(shares, asked, strict=True), start=1):
            future.exception()  # waits, and raises nothing
            answer = future.result() if future.status == "finished" else None
            results[first::count] = map(work, share) if answer is None else pickle.loads(answer)
        return results


def help_with(work: bytes, items: bytes, code: str) -> bytes | None:
    if code != code_version():
        return None
    try:
        with threadpool_limits(1, "blas"):
            return pickle.dumps(list(map(pickle.loads(work), pickle.loads(items))))
    except Exception:
        return None


@cache
def _client(scheduler: str, security: bytes) -> "Client":
    from distributed import Client

    return Client(scheduler, security=pickle.loads(security), set_as_default=False)
