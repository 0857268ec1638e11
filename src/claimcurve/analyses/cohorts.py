"""The tables `cohort_rates`, `alerts` and `alert_scans`."""

from collections.abc import Callable

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.groups import commonest_modes
from claimcurve.analyses.product import Product
from claimcurve.errors import NotEstimableError
from claimcurve.labels import ALL
from claimcurve.stats.alerts import Scan, scan_calendar_months, scan_production_months, sold_together
from claimcurve.stats.arrays import Floats, ratio, sum_by
from claimcurve.stats.baselines import NEIGHBOURS
from claimcurve.stats.cohorts import Cohorts, cohort_rates
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.prediction import with_total


def add_cohort_rates(product: Product, cohorts: Callable[[], Cohorts], findings: Findings) -> None:
    with findings.attempt("cohort_rates") as caveats:
        _add_cohort_rates(cohorts(), commonest_modes(product, caveats), findings, caveats)


def add_alerts(product: Product, cohorts: Callable[[], Cohorts], findings: Findings) -> None:
    """Add the alerts that stand for this product alone; `totals.across_products` holds them to the refresh's level."""
    with findings.attempt(["alerts", "alert_scans"]) as caveats:
        scans = {
            "production_month": lambda: scan_production_months(cohorts(), product.fleet),
            "calendar_month": lambda: scan_calendar_months(product.exposure, product.fleet),
        }
        _add_alerts(product, scans, findings, caveats)


def _add_cohort_rates(cohorts: Cohorts, fleet: Fleet, findings: Findings, caveats: list[str]) -> None:
    rates = cohort_rates(cohorts, fleet)
    cohort, month = np.nonzero(rates.at_risk > 0)
    if not len(cohort):
        raise NotEstimableError("No unit with a production_date has been in service for a whole month.")
    names = np.array([*fleet.modes, ALL], dtype=object)

    def rows(by_mode: Floats) -> Floats:
        return with_total(by_mode[:, cohort, month]).ravel()

    findings.add(
        "cohort_rates",
        failure_mode=np.repeat(names, len(cohort)),
        production_month=np.tile(cohorts.months[cohort].astype("datetime64[M]"), len(names)),
        months_in_service=np.tile(month + 1, len(names)),
        at_risk=np.tile(rates.at_risk[cohort, month], len(names)),
        claims_per_1000=1000 * rows(rates.per_unit),
        cost_per_unit=rows(rates.cost_per_unit) if fleet.has_costs else np.nan,
        claims=rows(rates.claims),
        claims_per_1000_se=1000 * np.sqrt(rows(rates.variance)),
    )
    if undated := fleet.units.weight @ (cohorts.label == len(cohorts.months)):
        caveats.append(f"{undated:,.0f} units with no production_date are left out.")


def _add_alerts(product: Product, scans: dict[str, Callable[[], Scan]], findings: Findings, caveats: list[str]) -> None:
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
