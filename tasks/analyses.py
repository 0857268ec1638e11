"""The analyses of the products, which run side by side: on this machine's cores, or on Dask."""

from pathlib import Path

from prefect import task
from prefect.futures import PrefectFuture

from claimcurve.job import Job
from claimcurve.ledger.build import Ledger
from claimcurve.orchestration import analysing
from claimcurve.orchestration.analysing import Batch, batches_of, cores
from claimcurve.orchestration.cluster import dask_runner
from claimcurve.progress import announce
from claimcurve.results.handover import rows_file
from claimcurve.tasks.options import OPTIONS


@task(name="Analyse", task_run_name="Analyse {batch.label}", **OPTIONS)
def analyse_batch(batch: Batch) -> None:
    analysing.analyse_batch(batch)


def analyse_products(job: Job, ledger: Ledger, dask: str | None) -> list[Path]:
    """The files of result rows, in the order of the products whichever finishes first."""
    announce(f"Analysing {len(ledger.products):,} product(s)")
    if dask:
        with dask_runner(dask, job.workspace.scratch, cores()) as (runner, slots):
            _finish([runner.submit(analyse_batch, {"batch": batch}) for batch in batches_of(ledger.products, slots)])
    else:
        _finish([analyse_batch.submit(batch) for batch in batches_of(ledger.products)])
    return [rows_file(product.path) for product in ledger.products]


def _finish(futures: list[PrefectFuture[None]]) -> None:
    """All end before a failure is raised, so that none writes to the scratch folder once it is another run's."""
    for future in futures:
        future.wait()
    for future in futures:
        future.result()
