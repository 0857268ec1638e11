"""Maps each step over batches of products, so that many products make few tasks."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import nullcontext
from contextvars import copy_context
from functools import partial
from threading import Thread
from typing import TypeVar

from claimcurve.analyses.findings import Findings
from claimcurve.ledger.product_files import ProductFile
from claimcurve.pipeline.caching import ResultCache
from claimcurve.pipeline.registry import Steps, all_steps
from claimcurve.pipeline.runner import Runner, Share, Task
from claimcurve.pipeline.stepping import Rows, has_failure, joined
from claimcurve.pipeline.workers import Batch
from claimcurve.stats.labels import ALL
from claimcurve.store.progress import announce

Result = TypeVar("Result")

# A worker holds a whole batch in memory.
_MOST_PRODUCTS, _MOST_EFFORT = 25, 7_000_000


def analyse_products(
    products: Sequence[ProductFile], steps: Steps, runner: Runner, after: Task, cache: ResultCache
) -> tuple[Rows, list[Task]]:
    """The result rows, in the order of the products whichever finishes first, and the tasks that nothing else needs."""
    kept = {product.name: rows for product in products if (rows := cache.get(product)) is not None}
    changed = [product for product in products if product.name not in kept]
    announce(f"Analysing {len(changed):,} product(s)" + f", with {len(kept):,} unchanged" * bool(kept))
    pieces: dict[str, list[Rows]] = {product.name: [_not_asked_for(product.name, steps)] for product in changed}
    needed = {need for step in steps.values() for need in step.upstream}

    def work_through(share: Share) -> list[Task]:
        worker, own = share
        last = []
        for batch in batches_of(own, tuple(steps)):
            tasks: dict[str, Task] = {}
            for name, step in steps.items():
                tasks[name] = Task(name, tuple(tasks[need] for need in step.upstream) or (after,), batch.label)
                done = runner.run(tasks[name], partial(worker.run_step, batch, name), _any_failure)
                for product, rows in done.items():
                    pieces[product].append(rows)
            last += [task for name, task in tasks.items() if name not in needed]
        return last

    with runner.sharing(changed) if changed else nullcontext([]) as shares:
        others = [alongside(partial(work_through, share)) for share in shares[1:]]
        last = [task for share in shares[:1] for task in work_through(share)]
        last += [task for other in others for task in other.result()]
    for product in changed:
        kept[product.name] = joined(pieces[product.name])
        cache.put(product, kept[product.name])
    cache.prune(products)
    return joined(kept[product.name] for product in products), last


def batches_of(products: Sequence[ProductFile], steps: tuple[str, ...]) -> Iterator[Batch]:
    held: list[ProductFile] = []
    for product in products:
        if held and (len(held) == _MOST_PRODUCTS or sum(each.effort for each in [*held, product]) > _MOST_EFFORT):
            yield Batch({each.name: each.path for each in held}, steps)
            held = []
        held.append(product)
    if held:
        yield Batch({each.name: each.path for each in held}, steps)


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
