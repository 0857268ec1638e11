"""The refreshes of `claimcurve serve`, in a process that has loaded everything before a file arrives."""

from uuid import UUID

import polars as pl
from prefect.client.orchestration import get_client
from prefect.flow_engine import run_flow

from claimcurve.flows.preloaded import refresh_flow
from claimcurve.orchestration.prefect_internals import deliver_events
from claimcurve.orchestration.preloading import uncollected
from claimcurve.pipeline.refresh import load_ahead
from claimcurve.store import progress
from claimcurve.store.freshness import code_version
from claimcurve.validation.suites import Expectation, validate


def prepare() -> str:
    """Returns the version of the code that this process has loaded."""
    progress.logger.disabled = True  # the service tells only how each run ended
    with uncollected():
        load_ahead()
        validate(pl.DataFrame({"x": [0]}), [Expectation("expect_column_values_to_not_be_null", {"column": "x"}, {})])
    return code_version()


def run(flow_run_id: UUID) -> None:
    with get_client(sync_client=True) as client:
        flow_run = client.read_flow_run(flow_run_id)
    run_flow(refresh_flow, flow_run, flow_run.parameters, return_type="state")
    deliver_events()
