"""Runs the pipeline's stages and steps as Prefect tasks, with retries and with the edges between them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from prefect import State, task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run
from prefect.states import Completed
from prefect.utilities.annotations import opaque

from claimcurve.db.partitions import Sharer
from claimcurve.ledger.product_files import ProductFile
from claimcurve.orchestration import LOCAL_DASK
from claimcurve.orchestration.sharing import partitions_on_dask, sharing_locally, sharing_on_dask
from claimcurve.pipeline.failures import may_pass
from claimcurve.pipeline.runner import Share, Task
from claimcurve.settings.limits import DASK_TIMEOUT

Result = TypeVar("Result")

DEGRADED = "Degraded"  # the name of a completed state
RETRY_DELAYS: list[float] = [1, 5, 20]  # seconds


class PrefectRunner:
    def __init__(self, dask: str | None, scratch: Path, dask_timeout: float = DASK_TIMEOUT) -> None:
        self.dask, self.scratch, self.dask_timeout = dask, scratch, dask_timeout
        self._states: dict[Task, State[Any]] = {}

    def run(
        self, task: Task, work: Callable[[], Result], is_degraded: Callable[[Result], bool] = lambda _: False
    ) -> Result:
        # The result goes around Prefect, which would search it and keep it for the whole run.
        results: list[Result] = []

        def attempt() -> State[Any] | None:
            results.append(work())
            return Completed(name=DEGRADED, message="analysis_status says why.") if is_degraded(results[-1]) else None

        title = f"{task.name}: {task.batch}" if task.batch else task.name
        earlier = [self._states[each] for each in task.after]
        self._states[task] = _prefect_task(task.name)(opaque(attempt), title, wait_for=earlier, return_state=True)
        self._states[task].result()  # raises what the last try raised
        return results.pop()

    def will_retry(self, error: Exception) -> bool:
        return may_pass(error) and task_run.run_count <= len(RETRY_DELAYS)

    def sharing(self, products: Sequence[ProductFile]) -> AbstractContextManager[list[Share]]:
        if self.dask:
            return sharing_on_dask(products, self.dask, self.scratch, self.dask_timeout)
        return sharing_locally(products)

    @property
    def partition_sharer(self) -> Sharer | None:
        """A cluster on this machine has no cores that DuckDB does not use already."""
        if not self.dask or self.dask == LOCAL_DASK:
            return None
        return partial(partitions_on_dask, self.dask, self.scratch, self.dask_timeout)


@cache
def _prefect_task(name: str) -> Any:
    @task(
        name=name,
        task_run_name="{title}",
        cache_policy=NO_CACHE,  # the store has its own caches, and Prefect's would hash every argument
        persist_result=False,
        retries=len(RETRY_DELAYS),
        retry_delay_seconds=RETRY_DELAYS,
        retry_condition_fn=_is_worth_retrying,
    )
    def perform(attempt: Callable[[], Any], title: str) -> Any:
        return attempt()

    return perform


def _is_worth_retrying(_task: Any, _run: Any, state: Any) -> bool:
    return may_pass(state.result(raise_on_failure=False))
