"""The deployment that `claimcurve serve` registers: the flow, its schedule and its upload trigger."""

import asyncio
import re
from typing import Any

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.events import DeploymentEventTrigger, ResourceSpecification
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from claimcurve.errors import UsageError
from claimcurve.settings import load_settings
from claimcurve.settings.sections import Schedule
from claimcurve.store.records import digest
from claimcurve.store.workspace import Workspace


def schedule_of(workspace: Workspace) -> Schedule:
    """The schedule in the settings, if Prefect accepts it. 30 February is well formed, so ask for a date."""
    schedule = load_settings(workspace.settings_file).schedule
    trials = [
        ("cron", {"cron": schedule.cron}, 'five fields such as "0 2 * * *", for 02:00 every day'),
        ("timezone", {"cron": Schedule().cron, "timezone": schedule.timezone}, 'a zone such as "Europe/Berlin"'),
    ]
    for key, fields, expected in trials:
        try:
            dates = asyncio.run(CronSchedule.model_validate(fields).get_dates(n=1))
        except ValueError:
            dates = []
        if not dates or _may_begin_with_seconds(fields["cron"]):
            name = workspace.settings_file.name
            raise UsageError(f"{name}: schedule.{key}: should be {expected} (it is {fields[key]!r}).")
    return schedule


def _may_begin_with_seconds(cron: str) -> bool:
    """Prefect takes a sixth field for seconds. Other tools put those first, and then the last is a day of the week."""
    fields = cron.split()
    return len(fields) > 5 and all(int(number) <= 7 for number in re.findall(r"\d+", fields[5]))


def deployment_of(refresh_flow: Flow[..., Any], workspace: Workspace, schedule: Schedule) -> RunnerDeployment:
    from claimcurve.orchestration.events import ANY_INBOX, UPLOADED, resource_of

    # Two workspaces of one name may share a server.
    name = re.sub(r"[^\w.-]+", "-", f"{workspace.root.name}-{digest(workspace.root)[:6]}")
    inboxes = [resource_of(workspace.root)["prefect.resource.id"], ANY_INBOX]
    trigger = DeploymentEventTrigger(
        name=f"Refresh {name} after an upload",
        expect={UPLOADED},
        match=ResourceSpecification({"prefect.resource.id": inboxes}),
    )
    deployment = RunnerDeployment.from_flow(
        refresh_flow,
        name,
        schedule=Cron(schedule.cron, timezone=schedule.timezone),
        parameters={"workspace": str(workspace.root)},
        triggers=[trigger],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment.entrypoint = "claimcurve.flows.preloaded.refresh_flow"
    return deployment
