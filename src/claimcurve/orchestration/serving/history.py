"""Keeps the database of the service's own Prefect server from growing. The table `runs` has the whole history."""

import json
from typing import Any

KEPT_RUNS = 20
# A task's events are most of what a run leaves. They repeat its states, which stay for as long as the run does.
_TASK_EVENTS = [f"prefect.task-run.{state}" for state in ("Pending", "Running", "Completed", "Degraded")]
VACUUM = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,orphans",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "30",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ORPHAN_CLEANUP_LOOP_SECONDS": "300",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_BATCH_SIZE": "2000",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_EVENT_RETENTION_OVERRIDES": json.dumps(
        dict.fromkeys(_TASK_EVENTS, 30) | {"prefect.flow-run.heartbeat": 600}
    ),
}


async def drop_old_runs(client: Any, flow_name: str) -> None:
    from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
    from prefect.client.schemas.sorting import FlowRunSort

    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}}
    for run in await client.read_flow_runs(
        flow_filter=FlowFilter.model_validate({"name": {"any_": [flow_name]}}),
        flow_run_filter=FlowRunFilter.model_validate(ended),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        offset=KEPT_RUNS,
    ):
        await client.delete_flow_run(run.id)
