"""Workers on a Dask cluster. Products go to them, and rows come back, through Dask, so they need no shared disk."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, wait, worker_client

from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration import LOCAL_DASK
from claimcurve.orchestration.child_worker import ChildWorker
from claimcurve.orchestration.helping import Reply, Request, help_with, with_helpers
from claimcurve.orchestration.ports import LOOPBACK
from claimcurve.pipeline.analysing import cores
from claimcurve.pipeline.stepping import Rows
from claimcurve.pipeline.workers import Batch
from claimcurve.store.freshness import code_version

_PATIENCE = 30  # seconds, for a scheduler to answer and for its first worker to join
_MOST_HELPERS = 15  # of one worker; each is sent the product


class DaskWorker:
    """A `ChildWorker` that a Dask worker holds. If that one is lost, another takes its place.

    The `helpers` are further workers, which share the fits of each product's modes and past dates.
    """

    def __init__(self, client: Client, address: str, helpers: Sequence[str]) -> None:
        self._client = client
        self._placed: dict[str, Any] = {"workers": [address], "allow_other_workers": True, "pure": False}
        self._worker = client.submit(checked_worker, code_version(), tuple(helpers), **self._placed)
        self._batch: Batch | None = None
        self._sent: Any = None

    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        if batch is not self._batch:
            products = {name: each.in_memory() for name, each in batch.products.items()}
            # As the argument of a task, the scheduler keeps it, and can give it to a worker's successor.
            self._sent = self._client.submit(replace, replace(batch, products=products), **self._placed)
            self._batch = batch
        running = self._client.submit(ChildWorker.run_step, self._worker, self._sent, step, **self._placed)
        return running.result()


def checked_worker(code: str, helpers: Sequence[str] = ()) -> ChildWorker:
    if code != code_version():
        raise ClaimcurveError("A Dask worker has another claimcurve than this refresh. Install the same one on both.")
    return ChildWorker(partial(with_helpers, len(helpers)), partial(_ask, helpers)) if helpers else ChildWorker()


def _ask(helpers: Sequence[str], request: Request) -> Reply:
    """In a task. It gives up its thread while it waits, so the shares get done even if no other worker is left."""
    work, shares = request
    with worker_client() as client:
        sent = client.submit(bytes, work, pure=False)
        placed = ({"workers": [helper], "allow_other_workers": True, "pure": False} for helper in helpers)
        asked = [client.submit(help_with, sent, share, code_version(), **next(placed)) for share in shares]
        wait(asked)
        return [each.result() if each.status == "finished" else None for each in asked]


@contextmanager
def dask_workers(address: str, scratch: Path, most: int) -> Iterator[list[DaskWorker]]:
    """One for each thread of the cluster, up to `most`, spread over its machines. The other threads are helpers."""
    config = {"temporary-directory": str(scratch), "distributed.admin.large-graph-warning-threshold": "1TB"}
    with dask.config.set(config), ExitStack() as stack:
        try:
            cluster = stack.enter_context(_local_cluster()) if address == LOCAL_DASK else address
            client = stack.enter_context(Client(cluster, timeout=_PATIENCE, set_as_default=False))
            client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            raise ClaimcurveError(f"Dask at {address} has no scheduler with a worker that answers: {error}") from error
        by_machine = ([worker] * threads for worker, threads in client.nthreads().items())
        slots = [worker for row in zip_longest(*by_machine) for worker in row if worker]
        own, idle = slots[:most], slots[most:]
        yield [DaskWorker(client, worker, idle[at :: len(own)][:_MOST_HELPERS]) for at, worker in enumerate(own)]


def _local_cluster() -> LocalCluster:
    """Each `ChildWorker` starts a process for its analyses, so these workers need none of their own."""
    return LocalCluster(
        n_workers=cores(),
        threads_per_worker=1,
        processes=False,
        memory_limit=None,
        protocol="tcp://",
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    )
