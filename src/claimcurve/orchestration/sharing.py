"""Shares the products among this machine's cores, or a Dask cluster's."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from claimcurve.db.partitions import Partition
from claimcurve.ledger.product_files import ProductFile
from claimcurve.orchestration.child_worker import ChildWorker
from claimcurve.pipeline.analysing import cores
from claimcurve.pipeline.runner import Share
from claimcurve.pipeline.workers import InProcessWorker
from claimcurve.stats.numerics.spreading import Spreader, on_threads
from claimcurve.store.progress import announce

_EFFORT_OF_A_START = 250_000  # about what a process could have analysed while it imports NumPy and SciPy
_MOST_ROWS_HERE = 2_000_000  # past this, the start of one more process is a small price for surviving its death
_FEWEST_ROWS_FOR_THREADS = 200_000  # below this, the threads only wait for each other
_MOST_ROWS_ON_THREADS = 8_000_000  # in all, since each thread may copy the product
_MOST_LOCAL_WORKERS = 8
_MOST_DASK_WORKERS = 32


@contextmanager
def sharing_locally(products: Sequence[ProductFile]) -> Iterator[list[Share]]:
    """A worker for each core that is worth a process. The other cores help with the fits of large products."""
    efforts = [product.effort for product in products]
    movable = sum(efforts) - max(efforts, default=0)
    count = min(cores(), _MOST_LOCAL_WORKERS, 1 + movable // _EFFORT_OF_A_START)
    first_is_here = count == 1 or sum(product.rows for product in products) <= _MOST_ROWS_HERE
    apart = [not first_is_here, *[True] * (count - 1)]
    shares = balanced(products, [_EFFORT_OF_A_START * is_apart for is_apart in apart])
    with ExitStack() as stack:
        taken = [(is_apart, share) for is_apart, share in zip(apart, shares, strict=True) if share]
        found: list[Share] = []
        for is_apart, share in taken:
            spreader = _threads_for(share, cores() // len(taken))
            worker = stack.enter_context(closing(ChildWorker(spreader))) if is_apart else InProcessWorker(spreader)
            found.append((worker, share))
        yield found


def _threads_for(products: Sequence[ProductFile], own_cores: int) -> Spreader | None:
    rows = max(product.rows for product in products)
    threads = min(own_cores, _MOST_ROWS_ON_THREADS // max(rows, 1))
    return partial(on_threads, threads) if threads > 1 and rows >= _FEWEST_ROWS_FOR_THREADS else None


@contextmanager
def sharing_on_dask(
    products: Sequence[ProductFile], address: str, scratch: Path, timeout: float
) -> Iterator[list[Share]]:
    """Shares that take turns at the cluster's threads."""
    from claimcurve.orchestration.cluster import dask_seats, dask_workers

    with dask_seats(address, scratch, timeout) as seats:
        workers = dask_workers(seats, min(len(products), _MOST_DASK_WORKERS))
        yield list(zip(workers, balanced(products, [0] * len(workers)), strict=True))


def partitions_on_dask(address: str, scratch: Path, timeout: float, partitions: Sequence[Partition]) -> Iterator[bytes]:
    """Their results, in order."""
    from claimcurve.orchestration.cluster import dask_seats, worked_out

    with dask_seats(address, scratch, timeout) as seats:
        announce(f"Sharing {len(partitions):,} partition(s) of the ledger")
        yield from worked_out(seats, partitions)


def balanced(products: Sequence[ProductFile], head_starts: list[int]) -> list[list[ProductFile]]:
    """Shares of about equal effort, each counted from what its worker must do first."""
    loads = list(head_starts)
    shares: list[list[ProductFile]] = [[] for _ in loads]
    for product in sorted(products, key=lambda each: -each.effort):
        lightest = loads.index(min(loads))
        shares[lightest].append(product)
        loads[lightest] += product.effort
    return shares
