"""Runs tasks on Dask, through prefect-dask."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.labels import LOCAL_DASK
from claimcurve.orchestration.connection import LOOPBACK

_PATIENCE = 30  # seconds, for a scheduler to answer and for its first worker to join


def check_dask() -> None:
    if find_spec("prefect_dask") is None:
        raise UsageError('--dask needs the extra of that name. Install it with: pip install "claimcurve[dask]"')


@contextmanager
def dask_runner(address: str, scratch: Path, local_workers: int) -> Iterator[tuple[Any, int]]:
    """A started task runner, and how many tasks its cluster can run at once."""
    check_dask()
    import dask
    from prefect_dask import DaskTaskRunner

    if address == LOCAL_DASK:
        # Each batch starts a process for its analyses, so these workers need none of their own.
        workers = {"n_workers": local_workers, "threads_per_worker": 1, "processes": False, "memory_limit": None}
        private = {"protocol": "tcp://", "host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"}
        runner = DaskTaskRunner(cluster_kwargs={**workers, **private, "scheduler_kwargs": {"dashboard": False}})
    else:
        runner = DaskTaskRunner(address=address, client_kwargs={"timeout": _PATIENCE})
    with dask.config.set({"temporary-directory": str(scratch)}), runner:
        try:
            runner.client.wait_for_workers(1, timeout=_PATIENCE)
        except (OSError, ValueError) as error:
            raise ClaimcurveError(f"Dask at {address} has no scheduler with a worker that answers: {error}") from error
        yield runner, sum(runner.client.nthreads().values())
