"""What the pipeline asks of whoever runs it, and the runner that needs nothing but this process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from claimcurve.db.partitions import Sharer
from claimcurve.ledger.product_files import ProductFile
from claimcurve.pipeline.workers import InProcessWorker, Worker

Result = TypeVar("Result")
Share = tuple[Worker, Sequence[ProductFile]]


@dataclass(frozen=True, eq=False)
class Task:
    """A node of one refresh's graph."""

    name: str
    after: tuple["Task", ...] = ()
    batch: str | None = None  # the label of the products, where it is a step


class Runner(Protocol):
    def run(self, task: Task, work: Callable[[], Result], is_degraded: Callable[[Result], bool] = ...) -> Result:
        """Do the work, perhaps more than once. Several threads may call at a time."""

    def will_retry(self, error: Exception) -> bool:
        """Whether the running task gets another try, if it raises this."""

    def sharing(self, products: Sequence[ProductFile]) -> AbstractContextManager[list[Share]]:
        """Workers, each with the products that it is to analyse."""

    @property
    def partition_sharer(self) -> Sharer | None:
        """Where other machines can work out the partitions of a large ledger."""


class LocalRunner:
    """For `claimcurve.analyse` and the tests."""

    partition_sharer: Sharer | None = None

    def run(self, task: Task, work: Callable[[], Result], is_degraded: Any = None) -> Result:
        return work()

    def will_retry(self, error: Exception) -> bool:
        return False

    @contextmanager
    def sharing(self, products: Sequence[ProductFile]) -> Iterator[list[Share]]:
        with threadpool_limits(1, "blas"):  # as in a refresh, so that sums round alike
            yield [(InProcessWorker(), products)]
