"""The table `reporting_delay`."""

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure


@step("reporting_delay", fills=["reporting_delay"])
def add_reporting_delay(exposure: Exposure, findings: Findings, caveats: list[str]) -> None:
    fleet, reported = exposure.fleet, exposure.reported
    if fleet.calendar is None or reported is None:
        raise NotEstimableError("No claim has a report date, so late claims cannot be allowed for.")
    findings.add("reporting_delay", delay=np.arange(len(reported)), share_reported=reported)
    history = fleet.calendar.as_of - int((fleet.units.start[fleet.claims.unit] + fleet.claims.age).min())
    if reported[min(history // 2, len(reported) - 1)] < 0.9:
        caveats.append(
            f"The claims go back only {history} days, which is short beside their delays. "
            "Longer delays cannot have shown yet, so more claims may be unreported than this says."
        )
    undated = fleet.claims.weight[np.isnan(fleet.claims.delay)].sum()
    if undated:
        caveats.append(f"{undated:,.0f} claims have no report date; they are taken to be as late as the others.")
