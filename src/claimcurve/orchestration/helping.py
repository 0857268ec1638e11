"""Spreads one product's fits over other processes, such as a cluster's idle workers."""

import pickle
from collections.abc import Callable, Sequence
from typing import Any

from threadpoolctl import threadpool_limits

from claimcurve.orchestration.child import ask_caller
from claimcurve.store.freshness import code_version

Request = tuple[bytes, list[bytes]]  # the work, and each helper's items
Reply = list[bytes | None]  # each helper's results; None where it gave none
Helpers = Callable[[Request], Reply]


def with_helpers(helpers: int, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """A spreader for a child whose caller has helpers. What one of them fails to do is done here."""
    count = min(helpers + 1, len(items))
    own, *shares = (items[first::count] for first in range(count))
    reply = ask_caller((pickle.dumps(work, pickle.HIGHEST_PROTOCOL), [pickle.dumps(share) for share in shares]))
    results: list[Any] = [None] * len(items)
    try:
        results[::count] = map(work, own)
    finally:
        answers: Reply = reply()
    for first, (share, answer) in enumerate(zip(shares, answers, strict=True), start=1):
        results[first::count] = map(work, share) if answer is None else pickle.loads(answer)
    return results


def help_with(work: bytes, items: bytes, code: str) -> bytes | None:
    """In a helper. An error is left for the child to meet again, where it is recorded as any other."""
    if code != code_version():
        return None
    try:
        with threadpool_limits(1, "blas"):
            return pickle.dumps(list(map(pickle.loads(work), pickle.loads(items))))
    except Exception:
        return None
