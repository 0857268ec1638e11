"""A worker in a process of its own, so that a step which kills its process fails alone."""

import os
from collections import defaultdict
from typing import Any

from claimcurve.orchestration.child import Child, ChildDiedError
from claimcurve.orchestration.connection import FOR_NUMPY
from claimcurve.orchestration.helping import Helpers
from claimcurve.pipeline.stepping import Rows
from claimcurve.pipeline.workers import Batch, InProcessWorker
from claimcurve.stats.numerics.spreading import Spreader

_IN_THE_CHILD = InProcessWorker()


class ChildWorker:
    def __init__(self, spreader: Spreader | None = None, helpers: Helpers | None = None) -> None:
        """The `spreader` works in the child, and may ask the `helpers` through this process."""
        self.spreader, self.helpers = spreader, helpers
        self._child: Child | None = None
        self._sent: set[str] = set()  # the products that this child has
        self._crashes: dict[str, dict[str, str]] = defaultdict(dict)  # by product and step

    def __reduce__(self) -> tuple[Any, ...]:
        """A process cannot move. Its copy starts afresh, and runs again whatever steps it needs."""
        return ChildWorker, (self.spreader, self.helpers)

    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        return {product: self._run(batch, product, step) for product in batch.products}

    def close(self) -> None:
        if self._child:
            self._child.close()

    def _run(self, batch: Batch, product: str, step: str) -> Rows:
        self._child = self._child or Child(os.environ | FOR_NUMPY)
        source, crashes = None if product in self._sent else batch.products[product], self._crashes[product]
        try:
            arguments = (self.spreader, product, source, batch.steps, step, crashes)
            rows: Rows = self._child.call(f"{__name__}:run_here", *arguments, assist=self.helpers)
        except ChildDiedError as error:
            self._child, self._sent = None, set()
            if step in crashes:  # it was only to record the failure, so no process can start
                raise
            crashes[step] = str(error)
            return self._run(batch, product, step)
        self._sent.add(product)
        return rows


def run_here(spreader: Spreader | None, *arguments: Any) -> Rows:
    _IN_THE_CHILD.spreader = spreader
    return _IN_THE_CHILD.run(*arguments)
