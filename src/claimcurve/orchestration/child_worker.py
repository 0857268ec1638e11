"""A worker in a process of its own, so that a step which kills its process fails alone."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from claimcurve.orchestration.child import Child, ChildDiedError
from claimcurve.orchestration.connection import FOR_NUMPY
from claimcurve.pipeline.stepping import Rows
from claimcurve.pipeline.workers import Batch, InProcessWorker, Source
from claimcurve.stats.numerics.spreading import Spreader

_IN_THE_CHILD = InProcessWorker()


class ChildWorker:
    def __init__(self, spreader: Spreader | None = None) -> None:
        """The `spreader` works in the child."""
        self.spreader = spreader
        self._child: Child | None = None
        self._is_closed = False
        self._sent: set[str] = set()  # the products that this child has
        self._crashes: dict[str, dict[str, str]] = defaultdict(dict)  # by product and step

    def __reduce__(self) -> tuple[Any, ...]:
        """A process cannot move. Its copy starts afresh, and runs again whatever steps it needs."""
        return ChildWorker, (self.spreader,)

    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        return self._run(batch, [*batch.products], step)

    def close(self) -> None:
        self._is_closed = True
        if self._child:
            self._child.close()

    def _run(self, batch: Batch, products: list[str], step: str) -> dict[str, Rows]:
        """After a death they go one by one, which shows the product that caused it."""
        self._child = self._child or Child(os.environ | FOR_NUMPY)
        given = [(name, None if name in self._sent else batch.products[name], self._crashes[name]) for name in products]
        try:
            rows: dict[str, Rows] = self._child.call(f"{__name__}:run_here", self.spreader, given, batch.steps, step)
        except ChildDiedError as error:
            if self._is_closed:
                raise
            self._child, self._sent = None, set()
            if len(products) == 1:
                if step in self._crashes[products[0]]:  # it was only to record the failure, so no process can start
                    raise
                self._crashes[products[0]][step] = str(error)
            return {name: self._run(batch, [name], step)[name] for name in products}
        self._sent.update(products)
        return rows


def run_here(
    spreader: Spreader | None,
    given: Sequence[tuple[str, Source | None, Mapping[str, str]]],
    steps: tuple[str, ...],
    step: str,
) -> dict[str, Rows]:
    _IN_THE_CHILD.spreader = spreader
    return {name: _IN_THE_CHILD.run(name, source, steps, step, crashes) for name, source, crashes in given}
