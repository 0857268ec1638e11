"""A worker holds a batch of products from their first step to their last, so that results never cross processes."""

import io
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, cast

from claimcurve.ledger.product import Product
from claimcurve.pipeline.registry import all_steps
from claimcurve.pipeline.stepping import ProductRun, Rows
from claimcurve.stats.numerics.spreading import Spreader, spreading


@dataclass(frozen=True)
class Source:
    pickled: Path | bytes  # a `Product`
    remembered: Mapping[str, str]

    def in_memory(self) -> "Source":
        return self if isinstance(self.pickled, bytes) else Source(self.pickled.read_bytes(), self.remembered)

    def load(self) -> Product:
        with io.BytesIO(self.pickled) if isinstance(self.pickled, bytes) else self.pickled.open("rb") as file:
            return cast(Product, pickle.load(file))


@dataclass(frozen=True)
class Batch:
    products: Mapping[str, Source]
    steps: tuple[str, ...]

    @property
    def label(self) -> str:
        first, *others = self.products
        return f"{first} and {len(others)} more" if others else first


class Worker(Protocol):
    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        """The step's rows for each product of the batch."""


@dataclass
class InProcessWorker:
    spreader: Spreader | None = None  # for the fits of a product's modes and past dates
    _runs: dict[str, ProductRun] = field(default_factory=dict)

    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        return {name: self.run(name, source, batch.steps, step, {}) for name, source in batch.products.items()}

    def run(
        self, product: str, source: Source | None, steps: tuple[str, ...], step: str, crashes: Mapping[str, str]
    ) -> Rows:
        """One step of one product. Only its first call needs the `source`."""
        if product not in self._runs:
            assert source is not None
            chosen = {name: all_steps()[name] for name in steps}
            self._runs[product] = ProductRun(product, source.load, chosen, source.remembered)
        run = self._runs.pop(product) if step == steps[-1] else self._runs[product]
        run.crashes = crashes
        with spreading(self.spreader):
            rows = run.run(step)
        run.release(step)
        return rows
