"""The tables `alerts` and `alert_scans`."""

from collections.abc import Callable

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.alerts import Scan, scan_calendar_months, scan_production_months, sold_together
from claimcurve.stats.monitoring.baselines import NEIGHBOURS
from claimcurve.stats.nonparametric.cohorts import Cohorts
from claimcurve.stats.numerics.arrays import ratio, sum_by
from claimcurve.stats.numerics.prediction import with_total


@step("alerts", fills=["alerts", "alert_scans"])
def add_alerts(
    product: Product, exposure: Exposure, findings: Findings, caveats: list[str], cohorts: Cohorts | None = None
) -> None:
    """Add the alerts that stand for this product alone; `totals.across_products` holds them to the refresh's level."""
    scans: dict[str, Callable[[], Scan]] = {
        # Without cohorts, asking for them again raises the reason.
        "production_month": lambda: scan_production_months(cohorts or Cohorts.of(exposure), product.fleet),
        "calendar_month": lambda: scan_calendar_months(exposure, product.fleet),
    }
    if product.fleet.calendar is None:
        raise NotEstimableError("An event list has no dates, so it has no months to compare.")
    if not len(product.fleet.claims.age):
        raise NotEstimableError("There are no claims.")
    done = {}
    for kind, run in scans.items():
        try:
            done[kind] = run()
        except NotEstimableError as error:
            caveats.append(f"{kind.replace('_', ' ').capitalize()}s are not compared. {error}")
    if not done:
        raise NotEstimableError(" ".join(caveats))
    if "calendar_month" in done and sold_together(product.fleet):
        caveats.append(
            f"The units were sold together, so a calendar month is compared with the {NEIGHBOURS} on each side of it, "
            "and a peak at one age cannot be told from an event on one date."
        )

    modes = len(product.fleet.modes)
    comparisons = {kind: len(scan.months) * (modes + (modes > 1)) for kind, scan in done.items()}
    threshold = (1 - product.settings.confidence) / sum(comparisons.values())
    for kind, scan in done.items():
        findings.add(
            "alert_scans", kind=kind, periods=len(scan.months), comparisons=comparisons[kind], threshold=threshold
        )
        _add_findings(product.fleet, kind, scan, threshold, findings)


def _add_findings(fleet: Fleet, kind: str, scan: Scan, threshold: float, findings: Findings) -> None:
    found = scan.p_value <= threshold
    # All modes together are news only where no single mode tells the story.
    found[-1] &= ~found[:-1].any(axis=0) & (len(fleet.modes) > 1)
    mode, month = np.nonzero(found)
    claims, modes = fleet.claims, len(fleet.modes)
    cost, count = (with_total(sum_by(claims.mode, values, modes)) for values in (claims.cost, claims.weight))
    observed, expected = scan.observed[found], scan.expected[found]
    findings.add(
        "alerts",
        failure_mode=np.array([*fleet.modes, ALL], dtype=object)[mode],
        kind=kind,
        period=scan.months[month].astype("datetime64[M]"),
        observed=observed,
        expected=expected,
        p_value=scan.p_value[found],
        ratio=ratio(observed, expected, np.nan),
        excess_cost=(observed - expected) * ratio(cost, count)[mode],
    )
