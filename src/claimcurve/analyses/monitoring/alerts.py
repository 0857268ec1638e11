"""The tables `alerts`, `watch_list` and `alert_scans`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.monitoring.causes import ModeCauses
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.causes.risk_factors import Suspect
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.terms import BUILD, CALENDAR
from claimcurve.stats.fleet import NO_MONTH, Fleet
from claimcurve.stats.labels import ALL
from claimcurve.stats.monitoring.patterns import first_months, seen_levels
from claimcurve.stats.monitoring.scanning import Claimed, Fault, Scanner
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.numerics.newton import NotConvergedError

_NAMES = {BUILD: "production", CALENDAR: "calendar"}


@dataclass(frozen=True)
class Alert:
    failure_mode: str
    kind: str
    units: float
    observed: float
    expected: float
    error: float
    p_value: float
    cost_spent: float
    cost_to_come: float
    month: int | None = None
    last_month: int | None = None
    attribute: str | None = None
    value: str | None = None
    confounded_with: str | None = None

    def is_like(self, other: "Alert") -> bool:
        """Whether the two may be one fault, seen in two modes."""
        is_near = abs((self.month or 0) - (other.month or 0)) <= self.kind.endswith("shift")
        return is_near and (self.kind, self.attribute, self.value) == (other.kind, other.attribute, other.value)


def threshold_for(comparisons: float, confidence: float) -> float:
    """A Bonferroni bound, with a further factor for repeated testing."""
    return (1 - confidence) / (ALERTS.repeated_testing * max(comparisons, 1))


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
    scans = _scans(fleet, failure_model, causes)
    threshold = threshold_for(sum(count for _, count in scans.values()), product.settings.confidence)
    for kind, (periods, comparisons) in scans.items():
        findings.add("alert_scans", kind=kind, periods=periods, comparisons=comparisons, threshold=threshold)

    blamed = {
        mode: [s for s in own.causes.suspects if s.p_value <= ALERTS.watch * threshold] for mode, own in causes.items()
    }
    alerts = [_of_group(mode, each, causes[mode], fleet) for mode, own in blamed.items() for each in own]
    named = {(each.attribute, each.value) for each in alerts if each.failure_mode != ALL and each.p_value <= threshold}
    alerts = [each for each in alerts if each.failure_mode != ALL or (each.attribute, each.value) not in named]
    if failure_model:
        sure = {mode: [each for each in own if each.p_value <= threshold] for mode, own in blamed.items()}
        alerts += _in_time(product, failure_model, sure, ALERTS.watch * threshold, findings, caveats)
    for alert in _merged(alerts, fleet, threshold):
        _add(alert, "alerts" if alert.p_value <= threshold else "watch_list", product.settings.confidence, findings)


def _scans(fleet: Fleet, model: FailureModel | None, causes: dict[str, ModeCauses]) -> dict[str, tuple[int, int]]:
    """For each kind, how many months or values are looked at, and how many comparisons that makes."""
    modes = int((sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes)) >= MINIMUM.claims_for_a_scan).sum())
    scans: dict[str, tuple[int, int]] = {}
    for factor, name in _NAMES.items() if model else ():
        periods = len(seen_levels(model.table, factor)) if model else 0
        scans |= {f"{name}_{shape}": (periods, periods * (modes + (modes > 1))) for shape in ("month", "shift")}
    if causes:
        values = len(causes[ALL].causes.effects) + 1
        scans["group"] = (values, values * len(causes))
    return scans


def _of_group(mode: str, suspect: Suspect, own: ModeCauses, fleet: Fleet) -> Alert:
    inside, rate_ratio = suspect.factor.code == suspect.code, suspect.observed / max(suspect.expected, 1e-9)
    to_come = math.nan
    if own.cost_to_come is not None:
        # The forecast knows the group only as a part of its build months.
        months, built = np.unique(fleet.units.production_month, return_inverse=True)
        of_group, of_all = (sum_by(built, fleet.units.weight * each, len(months)) for each in (inside, 1))
        share = (of_group / np.maximum(of_all, 1))[built]
        to_come = float(own.cost_to_come @ (inside * rate_ratio / (1 + share * (rate_ratio - 1))))
    return Alert(
        mode,
        "group",
        float(fleet.units.weight @ inside),
        *(suspect.observed, suspect.expected, suspect.error, suspect.p_value),
        cost_spent=suspect.observed * own.cost_per_claim,
        cost_to_come=to_come,
        attribute=suspect.factor.name,
        value=suspect.factor.values[suspect.code],
        confounded_with=", ".join(suspect.confounded_with) or None,
    )


def _in_time(
    product: Product,
    model: FailureModel,
    blamed: dict[str, list[Suspect]],
    threshold: float,
    findings: Findings,
    caveats: list[str],
) -> Iterator[Alert]:
    """Each mode, however rare; then what is left in all of them together. What a group explains is not raised again."""
    fleets = [part.fleet for part in product.contract.parts(product.whole) if len(part.fleet.claims.age)]

    @contextmanager
    def unless_unconverged(mode: str) -> Iterator[None]:
        try:
            yield
        except NotConvergedError:
            caveats.append(f"The scan of {mode} did not converge, so a bad month or a shift in it raises no alert.")
            findings.warn(caveats[-1])

    for part, fleet in zip(model.parts, fleets, strict=True):
        scanner, claims, in_hand = Scanner(part.frame), fleet.claims, part.table.cells.in_hand
        every = Claimed(
            part.table.cells_of(claims.unit, claims.age), claims.weight, claims.unit if fleet.identified else None
        )
        explained, to_come = np.zeros(len(in_hand)), np.zeros(len(in_hand))
        for name, rows in zip(fleet.modes, fleet.mode_rows, strict=True):
            if not len(rows):
                continue
            mode, count = model.of_mode(name), claims.weight[rows].sum()
            baseline = mode.by_age(is_smooth=True)[part.frame.usage_class, part.table.cells.band] * in_hand
            baseline *= _by_groups(part, blamed.get(part.row_of[name]) or blamed.get(ALL, []))
            if part.usage_rate is None and len(part.table.usage_limits) > 1:
                baseline *= _by_usage_limit(part, every.cell[rows], every.weight[rows], baseline)
            ahead = mode.cost_rates * part.to_come
            fitted = baseline * ratio(count, baseline.sum())
            if count >= MINIMUM.claims_for_a_scan:
                own = Claimed(every.cell[rows], every.weight[rows], None if every.unit is None else every.unit[rows])
                with unless_unconverged(name):
                    changes = [change for change in model.changes if change.concerns(name)]
                    faults, fitted = scanner.scan(own, baseline, changes, threshold)
                    yield from (_of_fault(name, each, part, own, claims.cost[rows], ahead) for each in faults)
            explained, to_come = explained + fitted, to_come + ahead
        if len(fleet.modes) > 1 and part is model:
            with unless_unconverged(ALL):
                faults, _ = scanner.scan(every, explained, model.changes, threshold)
                yield from (_of_fault(ALL, each, part, every, claims.cost, to_come) for each in faults)
    if Scanner(model.frame).sold_together:
        caveats.append("The units were sold together, so a peak at one age cannot be told from an event on one date.")
    if model.table.calendar.step == "D" and (product.fleet.units.production_month == NO_MONTH).all():
        caveats.append("No unit has a production_date, so the month of sale stands for that of production.")


def _by_groups(model: FailureModel, blamed: list[Suspect]) -> Floats | float:
    """For each cell, how much more its cohort claims through the groups that are blamed."""
    if not blamed:
        return 1.0
    cohorts, factors = model.table.cohorts, model.table.exposure.fleet.units.weight
    for each in blamed:
        factors = factors * np.where(each.factor.code == each.code, each.observed / max(each.expected, 0.5), 1)
    return ratio(sum_by(cohorts.of_unit, factors, len(cohorts.units)), cohorts.units, 1.0)[model.table.cells.cohort]


def _by_usage_limit(model: FailureModel, cell: Ints, weight: Floats, baseline: Floats) -> Floats:
    """With no usage rates, only the claims can tell how much more a longer usage limit lets in."""
    classes, size = model.frame.usage_class, len(model.table.usage_limits)
    claims = sum_by(np.append(classes, size)[cell], weight, size + 1)[:size]
    return ratio(claims + 0.5, sum_by(classes, baseline, size))[classes]


def _of_fault(mode: str, fault: Fault, model: FailureModel, claimed: Claimed, cost: Floats, ahead: Floats) -> Alert:
    months = first_months(model.table, fault.factor)
    return Alert(
        mode,
        f"{_NAMES[fault.factor]}_{'month' if fault.first == fault.last else 'shift'}",
        *(fault.units, fault.observed, fault.expected, fault.error, fault.p_value),
        cost_spent=float(cost @ np.append(fault.cells, False)[claimed.cell]),
        cost_to_come=float(ahead @ fault.cells),
        month=int(months[fault.first]),
        last_month=None if fault.last < 0 else int(max(months[fault.last + 1] - 1, months[fault.last])),
    )


def _merged(alerts: list[Alert], fleet: Fleet, threshold: float) -> Iterator[Alert]:
    """A fault that shows in the modes that hold most of the claims is one alert, for all modes."""
    claims = dict(zip(fleet.modes, sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes)), strict=True))
    left = sorted(alerts, key=lambda each: each.p_value)
    while left:
        first, *left = left
        alike = [first, *(each for each in left if each.is_like(first))]
        modes = {each.failure_mode for each in alike}
        if len(modes) < 2 or (
            ALL not in modes and 2 * sum(claims.get(mode, 0) for mode in modes) <= sum(claims.values())
        ):
            yield first
            continue
        left = [each for each in left if not each.is_like(first)]
        whole = [each for each in alike if each.failure_mode == ALL]
        if whole and first.failure_mode != ALL and whole[0].p_value > threshold:
            yield first
            continue
        sums: dict[str, Any] = {
            n: sum(getattr(each, n) for each in whole or alike) for n in ("observed", "cost_spent", "cost_to_come")
        }
        # A scan of all modes has the faults of single modes allowed for already, but a fit of their groups has not.
        counted = whole if whole and first.kind == "group" else alike
        expected = sums["observed"] - sum(each.observed - each.expected for each in counted)
        yield replace(first, failure_mode=ALL, expected=max(expected, 0), **sums)


def _add(alert: Alert, table: str, confidence: float, findings: Findings) -> None:
    rate_ratio = float(ratio(np.array(alert.observed), np.array(alert.expected), math.inf))
    avoidable = 1 - 1 / rate_ratio
    unpublished = ("error", "month", "last_month", "cost_to_come")
    own = {name: value for name, value in vars(alert).items() if name not in unpublished}
    findings.add(
        table,
        period=None if alert.month is None else np.datetime64(alert.month, "M"),
        last_period=None if alert.last_month is None else np.datetime64(alert.last_month, "M"),
        **bounded("ratio", log_interval(rate_ratio, alert.error, confidence)),
        excess_cost=alert.cost_spent * avoidable,
        cost_at_stake=alert.cost_to_come * avoidable,
        **own,
    )
