"""The refreshes of `claimcurve serve`, in a process that has loaded everything before a file arrives."""

import gc
from typing import Any
from uuid import UUID

import polars as pl
import psutil
from prefect.client.orchestration import get_client
from prefect.flow_engine import run_flow

from claimcurve.flows.preloaded import refresh_flow
from claimcurve.orchestration.prefect_internals import deliver_events
from claimcurve.orchestration.preloading import uncollected
from claimcurve.pipeline.refresh import load_ahead
from claimcurve.store import progress
from claimcurve.store.freshness import code_version
from claimcurve.validation.suites import Expectation, validate

_SIZES: list[int] = []  # of this process, after its first refresh


def prepare() -> None:
    progress.logger.disabled = True  # the service tells only how each run ended
    code_version()  # as it is now, so that a later upgrade shows
    with uncollected():
        load_ahead()
        validate(pl.DataFrame({"x": [0]}), [Expectation("expect_column_values_to_not_be_null", {"column": "x"}, {})])


def run(flow_run_id: UUID) -> int:
    """Returns by how many bytes this process has grown since its first refresh."""
    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(flow_run_id)
    state: Any = run_flow(refresh_flow, flow_run, flow_run.parameters, return_type="state")
    deliver_events()
    gc.collect()
    size = psutil.Process().memory_info().rss
    if not _SIZES and getattr(state.result(raise_on_failure=False), "refreshed", False):
        _SIZES.append(size)
    return size - min(_SIZES, default=size)
