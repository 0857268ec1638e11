"""Maps each step over batches of products, so that many products make few tasks."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import nullcontext
from contextvars import copy_context
from functools import partial
from threading import Thread
from typing import TypeVar

from claimcurve.analyses.findings import Findings
from claimcurve.ledger.product_files import ProductFile
from claimcurve.pipeline.caching import ResultCache
from claimcurve.pipeline.registry import Steps, all_steps, with_upstream
from claimcurve.pipeline.runner import Runner, Share, Task
from claimcurve.pipeline.stepping import Rows, has_failure, published
from claimcurve.pipeline.workers import Batch, Source
from claimcurve.stats.labels import ALL
from claimcurve.store.progress import announce

Result = TypeVar("Result")

# A worker holds a whole batch in memory.
_MOST_PRODUCTS, _MOST_ROWS = 25, 5_000_000


def analyse_products(
    products: Sequence[ProductFile], steps: Steps, runner: Runner, after: Task, cache: ResultCache
) -> tuple[Rows, list[Task]]:
    """The result rows, in the order of the products whichever finishes first, and the tasks that nothing else needs."""
    found = {product.name: cache.get(product) for product in products}
    due = {name: with_upstream(steps.keys() - kept.keys()) for name, kept in found.items()}
    changed = [product for product in products if due[product.name]]
    unchanged = len(products) - len(changed)
    announce(f"Analysing {len(changed):,} product(s)" + f", with {unchanged:,} unchanged" * bool(unchanged))

    def work_through(share: Share) -> list[Task]:
        worker, own = share
        last = []
        for batch in batches_of(own, due, cache.remembered):
            tasks: dict[str, Task] = {}
            for name in batch.steps:
                tasks[name] = Task(name, tuple(tasks[need] for need in steps[name].upstream) or (after,), batch.label)
                done = runner.run(tasks[name], partial(worker.run_step, batch, name), _any_failure)
                for product, rows in done.items():
                    found[product][name] = rows
            needed = {need for name in batch.steps for need in steps[name].upstream}
            last += [task for name, task in tasks.items() if name not in needed]
        return last

    with runner.sharing(changed) if changed else nullcontext([]) as shares:
        others = [alongside(partial(work_through, share)) for share in shares[1:]]
        last = [task for share in shares[:1] for task in work_through(share)]
        last += [task for other in others for task in other.result()]
    for product in changed:
        cache.put(product, found[product.name])
    cache.prune(products)
    in_order = ([_not_asked_for(name, steps), *map(own.__getitem__, steps)] for name, own in found.items())
    return published(rows for pieces in in_order for rows in pieces), last


def batches_of(
    products: Sequence[ProductFile],
    due: Mapping[str, tuple[str, ...]],
    remembered: Callable[[ProductFile], Mapping[str, str]],
) -> Iterator[Batch]:
    """The products of a batch have the same steps `due`."""
    products = sorted(products, key=lambda product: product.name)
    for steps in dict.fromkeys(due[product.name] for product in products):
        batches: list[list[ProductFile]] = []
        for product in (each for each in products if due[each.name] == steps):
            held = [*batches[-1], product] if batches else []
            if held and len(held) <= _MOST_PRODUCTS and sum(each.rows for each in held) <= _MOST_ROWS:
                batches[-1] = held
            else:
                batches.append([product])
        for held in batches:
            yield Batch({each.name: Source(each.path, remembered(each)) for each in held}, steps)


def alongside(work: Callable[[], Result]) -> Future[Result]:
    """Start work in another thread, which sees this one's context and does not keep an interrupted process alive."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _any_failure(done: dict[str, Rows]) -> bool:
    return any(map(has_failure, done.values()))


def _not_asked_for(product: str, steps: Steps) -> Rows:
    findings = Findings(product)
    if tables := [table for name, step in all_steps().items() if name not in steps for table in step.fills]:
        findings.record(tables, ALL, "skipped", "It is not among the tables that `only` asks for.")
    return findings.tables()
