"""What all tasks have in common."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque

from claimcurve.orchestration.failures import may_pass
from claimcurve.progress import announce

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
RETRY_DELAYS = [1, 5, 20]  # seconds


def _is_worth_retrying(_task: Any, _run: Any, state: Any) -> bool:
    return may_pass(state.result(raise_on_failure=False))


OPTIONS: dict[str, Any] = {
    "cache_policy": NO_CACHE,  # the store has its own caches, and Prefect's would hash every argument
    "persist_result": False,
    "retries": len(RETRY_DELAYS),
    "retry_delay_seconds": RETRY_DELAYS,
    "retry_condition_fn": _is_worth_retrying,
}


def stage(name: str, doing: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a function a task that announces itself. Prefect is kept from searching its arguments, which are large."""

    def as_task(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        made: Any = task(name=name, task_run_name=name, **OPTIONS)(function)

        @wraps(function)
        def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            announce(doing)
            return made(*map(opaque, arguments), **named)

        return run

    return as_task
