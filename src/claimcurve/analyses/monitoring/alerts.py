"""The tables `alerts`, `watch_list` and `alert_scans`."""

import math

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.alert import Alert, add_alert, merged, widened
from claimcurve.analyses.monitoring.causes import ModeCauses
from claimcurve.analyses.monitoring.in_time import AXES, Cover, hint_of_renumbering
from claimcurve.analyses.step import step
from claimcurve.db.sqlfiles import quoted_text
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.causes.risk_factors import Suspect
from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import NO_MONTH, Fleet, Listing
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.hierarchy import MODE, PRODUCT, Node, hierarchy_of
from claimcurve.stats.monitoring.levels import threshold_for
from claimcurve.stats.monitoring.patterns import seen_levels
from claimcurve.stats.numerics.arrays import ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval


@step("alerts", fills=["alerts", "watch_list", "alert_scans"])
def add_alerts(
    product: Product,
    findings: Findings,
    caveats: list[str],
    failure_model: FailureModel | None = None,
    causes: dict[str, ModeCauses] | None = None,
) -> None:
    """Add the alerts that stand for this product alone; `totals.across_products` holds them to the refresh's level."""
    fleet, causes = product.whole, causes or {}
    if not len(fleet.claims.age):
        raise NotEstimableError("There are no claims.")
    if not (failure_model or causes):
        why = "It needs the failure model" if fleet.calendar else "An event list has no dates, so it has no months"
        raise NotEstimableError(f"{why} to compare, and no groups are compared in risk_factors.")
    covers = Cover.each_of(product, failure_model) if failure_model else []
    scans = _scans(covers, causes)
    threshold = threshold_for(sum(count for _, count in scans.values()), product.settings.confidence)
    for kind, (periods, comparisons) in scans.items():
        findings.add("alert_scans", kind=kind, periods=periods, comparisons=comparisons, threshold=threshold)

    blamed = {
        mode: [s for s in own.causes.suspects if s.p_value <= ALERTS.watch * threshold] for mode, own in causes.items()
    }
    alerts = [_of_group(mode, each, causes[mode], fleet, covers) for mode, own in blamed.items() for each in own]
    named = {(each.attribute, each.value) for each in alerts if each.node.name != ALL and each.p_value <= threshold}
    alerts = [each for each in alerts if each.node.name != ALL or (each.attribute, each.value) not in named]
    sure = {mode: [each for each in own if each.p_value <= threshold] for mode, own in blamed.items()}
    alerts += [alert for cover in covers for alert in cover.alerts(sure, threshold, findings, caveats)]
    if hint := hint_of_renumbering(covers):
        findings.warn(hint)
    if covers and covers[0].screen.scanner.sold_together:
        caveats.append("The units were sold together, so a peak at one age cannot be told from an event on one date.")
    if covers and covers[0].model.table.calendar.step == "D" and (fleet.units.production_month == NO_MONTH).all():
        caveats.append("No unit has a production_date, so the month of sale stands for that of production.")
    wholes = [node for node in hierarchy_of(fleet).upward() if node.children]
    for alert in merged(alerts, fleet, threshold):
        modes = alert.modes or alert.node.modes
        is_partial = any(alert.is_of(node) and len(modes) < len(node.modes) for node in wholes)
        only = f"failure_mode IN ({', '.join(map(quoted_text, modes))})" if is_partial else None
        table = "alerts" if alert.p_value <= threshold else "watch_list"
        add_alert(alert, table, product.settings.confidence, findings, claims_condition=only)


def _scans(covers: list[Cover], causes: dict[str, ModeCauses]) -> dict[str, tuple[int, int]]:
    """For each kind, how many months or values are looked at, and how many comparisons that makes."""
    series = sum(cover.series for cover in covers)
    scans: dict[str, tuple[int, int]] = {}
    for factor, name in AXES.items() if covers else ():
        periods = len(seen_levels(covers[0].model.table, factor))
        scans |= {f"{name}_{shape}": (periods, periods * series) for shape in ("month", "shift")}
    if causes:
        values = len(causes[ALL].causes.effects) + 1
        scans["group"] = (values, values * len(causes))
    return scans


def _of_group(mode: str, suspect: Suspect, own: ModeCauses, fleet: Fleet, covers: list[Cover]) -> Alert:
    inside, rate_ratio = suspect.factor.code == suspect.code, suspect.observed / max(suspect.expected, 1e-9)
    to_come = np.full(3, math.nan)
    if own.cost_to_come is not None:
        # The forecast knows the group only as a part of its build months.
        months, built = np.unique(fleet.units.production_month, return_inverse=True)
        of_group, of_all = (sum_by(built, fleet.units.weight * each, len(months)) for each in (inside, 1))
        share = (of_group / np.maximum(of_all, 1))[built]
        whole = np.sum([cover.cost_of_row(mode) for cover in covers], axis=0)
        to_come = (
            own.cost_to_come @ (inside * rate_ratio / (1 + share * (rate_ratio - 1))) * ratio(whole, whole[0], 1.0)
        )
        # The group has fewer claims to come than the whole mode, and so more of chance.
        chance = np.sqrt(ratio(np.array(own.cost_per_claim), to_come[0]))
        to_come[1:] = widened(to_come, log_interval(1, min(chance, FORECAST.widest_sd), covers[0].confidence))[1:]
    is_all = mode == ALL
    return Alert(
        Node(PRODUCT if is_all else MODE, mode, fleet.listed.get(mode, Listing()), fleet.modes if is_all else (mode,)),
        "group",
        float(fleet.units.weight @ inside),
        *(suspect.observed, suspect.expected, suspect.error, suspect.p_value),
        cost_spent=suspect.observed * own.cost_per_claim,
        cost_to_come=tuple(to_come),
        attribute=suspect.factor.name,
        value=suspect.factor.values[suspect.code],
        confounded_with=", ".join(suspect.confounded_with) or None,
    )
