"""Workers on a Dask cluster. Products and partitions go to them through Dask, so they need no shared disk."""

import pickle
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, get_worker, secede

from claimcurve.db.partitions import Partition, work_out
from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration import LOCAL_DASK
from claimcurve.orchestration.child_worker import ChildWorker
from claimcurve.orchestration.helping import Helpers
from claimcurve.orchestration.ports import LOOPBACK
from claimcurve.pipeline.analysing import alongside, cores
from claimcurve.pipeline.stepping import Rows
from claimcurve.pipeline.workers import Batch
from claimcurve.settings.limits import wait_in_words
from claimcurve.store.freshness import code_version

_RECOUNT_SECONDS = 1.0
_PARTING_SECONDS = 5
_FEWEST_SHARES, _ROOM_TO_GROW = 8, 2
_NO_SCHEDULER = "has a scheduler that no longer answers, or that has dropped the work"
_MOST_HELPERS = 15  # of one worker; each is sent the product
_MOST_PARTITIONS_AT_ONCE = 16  # each takes up to 100 MB here

Seat = tuple[str, int]  # a worker's address, and one of its threads


class Seats:
    """The cluster's threads, counted anew as the work goes on, so that a worker which joins late gets its share."""

    def __init__(self, client: Client, address: str, timeout: float) -> None:
        self.client, self.address, self._timeout = client, address, timeout
        self.unstarted = 0  # shares that have yet to take their first seat
        self._change = threading.Condition()
        self._present: list[Seat] = []
        self._taken: list[Seat] = []
        self._holders: dict[Seat, Any] = {}  # the future of each one's `ChildWorker`
        self._counted_at, self._staffed_at = -_RECOUNT_SECONDS, time.monotonic()
        self._failure: str | None = None

    def settled_count(self) -> int:
        """Once a worker is there, and no more have joined since the last count."""
        with self._change:
            before = 0
            while (count := len(self._free())) > before or not count:
                before = count
                self._change.wait(_RECOUNT_SECONDS)
            return count

    def take(self, is_first: bool) -> tuple[Seat, Any]:
        with self._change:
            while not (free := self._free()):
                self._change.wait(_RECOUNT_SECONDS)
            seat = min(free, key=lambda each: each not in self._holders)
            self._taken.append(seat)
            self.unstarted -= is_first
            if seat not in self._holders:
                self._holders[seat] = self.submit(seat, checked_worker, code_version())
            return seat, self._holders[seat]

    def give_back(self, seat: Seat) -> None:
        with self._change:
            self._taken.remove(seat)
            self._change.notify()

    def helpers_of(self, seat: Seat) -> list[str]:
        """Its part of the threads that no product needs."""
        with self._change:
            idle = self._free()[self.unstarted :]
            return [worker for worker, _ in idle[self._taken.index(seat) :: len(self._taken)][:_MOST_HELPERS]]

    def submit(self, seat: Seat, *call: Any) -> Any:
        return self.client.submit(*call, workers=[seat[0]], allow_other_workers=True, pure=False)

    def result_of(self, future: Any) -> Any:
        while True:
            try:
                # A result that is ready may take a while to come over.
                future.exception(timeout=_RECOUNT_SECONDS)
                return future.result(timeout=self._timeout)
            except (TimeoutError, CancelledError):
                if future.status == "error":  # the task's own
                    raise
                with self._change:
                    self._failure = self._failure or (_NO_SCHEDULER if future.cancelled() else None)
                    self._recount()

    def close(self) -> None:
        """Those that still wait for a thread give up."""
        with self._change:
            self._failure = self._failure or "was left"
            self._change.notify_all()
        with suppress(TimeoutError):
            self.client.close(timeout=_PARTING_SECONDS)

    def _free(self) -> list[Seat]:
        self._recount()
        return [seat for seat in self._present if seat not in self._taken]

    def _recount(self) -> None:
        if not self._failure and time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            try:
                threads = self.client.nthreads(callback_timeout=self._timeout)
            except Exception:  # a client that has lost its scheduler has many ways to say so
                self._failure = _NO_SCHEDULER
            else:
                by_machine = ([(worker, n) for n in range(count)] for worker, count in threads.items())
                self._present = [seat for row in zip_longest(*by_machine) for seat in row if seat]
                self._counted_at = time.monotonic()
                self._staffed_at = self._counted_at if self._present else self._staffed_at
                if self._counted_at - self._staffed_at > self._timeout:
                    self._failure = f"has had no worker for {wait_in_words(self._timeout)}"
        if self._failure:
            raise ClaimcurveError(
                f"Dask at {self.address} {self._failure}. The earlier results stand. Start it again, raise "
                "`dask_timeout` under [limits], or run without --dask."
            )


class DaskWorker:
    """Runs each batch in a `ChildWorker` that a Dask worker holds. If that one is lost, another takes its place.

    Threads that are left over share the fits of each product's modes and past dates.
    """

    def __init__(self, seats: Seats) -> None:
        self._seats = seats
        self._is_first = True
        self._held: tuple[Seat, Any, Any] | None = None  # for the batch in hand: a seat, its worker and the batch

    def run_step(self, batch: Batch, step: str) -> dict[str, Rows]:
        seat, worker, sent = self._held or self._seated(batch)
        self._held = None
        try:
            running = self._seats.submit(seat, _run_step, worker, sent, step, self._seats.helpers_of(seat))
            rows: dict[str, Rows] = self._seats.result_of(running)
            self._held = None if step == batch.steps[-1] else (seat, worker, sent)
        finally:
            if not self._held:
                self._seats.give_back(seat)
        return rows

    def _seated(self, batch: Batch) -> tuple[Seat, Any, Any]:
        seat, worker = self._seats.take(self._is_first)
        self._is_first = False
        products = {name: each.in_memory() for name, each in batch.products.items()}
        # As the argument of a task, the scheduler keeps it, and can give it to a worker's successor.
        return seat, worker, self._seats.submit(seat, replace, replace(batch, products=products))


def checked_worker(code: str) -> ChildWorker:
    if code != code_version():
        raise ClaimcurveError("A Dask worker has another claimcurve than this refresh. Install the same one on both.")
    return ChildWorker()


def _run_step(worker: ChildWorker, batch: Batch, step: str, helpers: Sequence[str]) -> dict[str, Rows]:
    worker.spreader = None
    if helpers:
        secede()  # from its thread, so that the shares get done even if no other worker is left
        host = get_worker()
        worker.spreader = Helpers(host.scheduler.address, pickle.dumps(host.security), helpers)
    return worker.run_step(batch, step)


def dask_workers(seats: Seats, most: int) -> list[DaskWorker]:
    """They take turns at the cluster's threads."""
    # A cluster that is not ours may grow. Yet each share costs a task for each step, so they are kept few.
    room = cores() if seats.address == LOCAL_DASK else max(_FEWEST_SHARES, _ROOM_TO_GROW * seats.settled_count())
    seats.unstarted = min(most, room)
    return [DaskWorker(seats) for _ in range(seats.unstarted)]


def worked_out(seats: Seats, partitions: Sequence[Partition]) -> Iterator[bytes]:
    """As many are under way as the cluster has threads, so no more are in memory here."""

    def on_a_seat(partition: Partition) -> bytes:
        seat, worker = seats.take(is_first=False)
        try:
            result: bytes = seats.result_of(seats.submit(seat, _work_out, worker, partition.in_memory()))
            return result
        finally:
            seats.give_back(seat)

    at_once = min(seats.settled_count(), _MOST_PARTITIONS_AT_ONCE)
    running: deque[Future[bytes]] = deque()
    for partition in partitions:
        running.append(alongside(partial(on_a_seat, partition)))
        if len(running) > at_once:
            yield running.popleft().result()
    yield from (each.result() for each in running)


def _work_out(_checked: ChildWorker, partition: Partition) -> bytes:
    return work_out(partition)


@contextmanager
def dask_seats(address: str, scratch: Path, timeout: float) -> Iterator[Seats]:
    """The cluster has `timeout` seconds to answer, and to get a worker."""
    config = {"temporary-directory": str(scratch), "distributed.admin.large-graph-warning-threshold": "1TB"}
    with dask.config.set(config), ExitStack() as stack:
        try:
            cluster = stack.enter_context(_local_cluster()) if address == LOCAL_DASK else address
            client = Client(cluster, timeout=timeout, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ClaimcurveError(f"Dask at {address} has no scheduler that answers: {error}") from error
        yield stack.enter_context(closing(Seats(client, address, timeout)))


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
