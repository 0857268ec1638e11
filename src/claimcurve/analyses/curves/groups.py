"""The table `mcf_by_group`."""

from collections.abc import Iterator

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.monitoring.causes import ModeCauses, note_on
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.settings.durations import days_in
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Attribute, ClaimedParts, Fleet
from claimcurve.stats.labels import ALL, OTHER, UNKNOWN
from claimcurve.stats.months import DAYS_IN_MONTH
from claimcurve.stats.nonparametric.cohorts import month_ends, untraceable_note
from claimcurve.stats.nonparametric.comparison import Comparison, compare_groups
from claimcurve.stats.nonparametric.suppliers import compare_claims
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval

MOST_MODES, MOST_GROUPS = 12, 50  # the table has a curve for each pair
_MOST_MONTHS = 1200
_STEPS_WITHOUT_MONTHS = 24


def commonest_modes(product: Product, caveats: list[str]) -> Fleet:
    """The fleet for the tables that split its claims further, where a rare mode would be nearly all zeros."""
    fleet = product.shown
    if len(fleet.modes) <= MOST_MODES + 1:
        return fleet
    caveats.append(f"Only the {MOST_MODES} commonest modes are shown apart; the rest are {OTHER}.")
    return fleet.pooled(np.arange(len(fleet.modes)) < MOST_MODES, OTHER)


@step("groups", fills=["mcf_by_group"], by_cover=True)
def add_groups(
    product: Product,
    exposure: Exposure,
    findings: Findings,
    caveats: list[str],
    causes: dict[str, ModeCauses] | None = None,
) -> None:
    notes = {
        (mode, e.attribute, e.value): note_on(e) for mode, own in (causes or {}).items() for e in own.causes.effects
    }
    if not product.settings.compare_by:
        raise NotEstimableError('Set compare_by to the columns of the units to compare, such as ["plant"].')
    fleet, compared = commonest_modes(product, caveats), 0
    for name in dict.fromkeys(product.settings.compare_by):
        try:
            if product.claimed_parts and name in product.claimed_parts.compared:
                _add_part_column(product, product.claimed_parts, exposure, fleet, name, findings, caveats)
            else:
                _add_attribute(product, exposure, fleet, name, notes, findings, caveats)
            compared += 1
        except NotEstimableError as error:
            caveats.append(str(error))
    if not compared:
        raise NotEstimableError(" ".join(caveats))


def _add_attribute(
    product: Product,
    exposure: Exposure,
    fleet: Fleet,
    name: str,
    notes: dict[tuple[str, str, str | None], str | None],
    findings: Findings,
    caveats: list[str],
) -> None:
    attribute = fleet.attributes.get(name)
    if attribute is None or not (attribute.codes >= 0).any():
        raise NotEstimableError(f"No unit has a value in the column {name!r}{untraceable_note(fleet)}.")
    label, values = _groups(name, attribute, fleet.units.weight, caveats)
    found = compare_groups(exposure, fleet, label, len(values))
    _add_curves(product, fleet, found, name, values, notes, "unit", findings)


def _add_part_column(
    product: Product,
    parts: ClaimedParts,
    exposure: Exposure,
    fleet: Fleet,
    name: str,
    findings: Findings,
    caveats: list[str],
) -> None:
    attribute, part = parts.compared[name], fleet.claims.part
    if part is None or not (attribute.codes[part] >= 0).any():
        raise NotEstimableError(f"No claim's part has a value in the column {name!r}.")
    label, values = _groups(name, attribute, sum_by(part, fleet.claims.weight, len(attribute.codes)), caveats)
    found = compare_claims(exposure, fleet, parts, np.where(attribute.codes < 0, -1, label), label[part], len(values))
    _add_curves(product, fleet, found, name, values, {}, "part", findings)


def _add_curves(
    product: Product,
    fleet: Fleet,
    comparisons: Iterator[Comparison],
    name: str,
    values: list[str],
    notes: dict[tuple[str, str, str | None], str | None],
    column_of: str,
    findings: Findings,
) -> None:
    points, confidence = fleet.by_age.points, product.settings.confidence
    if not len(points):
        raise NotEstimableError("No unit has been observed.")
    month_ages = _month_ages(product, float(points[-1]))
    for found in comparisons:
        reached = points[found.at_risk > 0]
        ages = np.append(month_ages[month_ages < reached.max(initial=0)], reached[-1:])
        # Between the points of an event list, the curve is that of the point before and the units those of the next.
        at, at_risk = np.searchsorted(points, ages, side="right") - 1, found.at_risk[np.searchsorted(points, ages)]
        mcf, variance, cost = (
            np.where(at >= 0, each[at], 0) for each in (found.curve.mean, found.curve.variance, found.cost)
        )
        mode = ALL if found.mode is None else fleet.modes[found.mode]
        findings.add(
            "mcf_by_group",
            failure_mode=mode,
            note=notes.get((mode, name, values[found.group])),
            attribute=name,
            value=values[found.group],
            age=ages,
            at_risk=at_risk,
            **bounded("mcf", log_interval(mcf, ratio(np.sqrt(variance), mcf, np.nan), confidence)),
            cost_mcf=cost if fleet.has_costs else np.nan,
            ratio_to_rest=np.where(at >= 0, found.ratio_to_rest[at], np.nan),
            p_value=found.p_value,
            overall_ratio=found.overall_ratio,
            column_of=column_of,
        )


def _groups(name: str, attribute: Attribute, weight: Floats, caveats: list[str]) -> tuple[Ints, list[str]]:
    """Each unit's or part's group and the groups' names, largest first."""
    names = [UNKNOWN, *attribute.values]
    sizes = sum_by(attribute.codes + 1, weight, len(names))
    order = sorted(np.flatnonzero(sizes).tolist(), key=lambda code: (-sizes[code], names[code]))
    place = np.full(len(names), MOST_GROUPS)
    place[order[:MOST_GROUPS]] = np.arange(len(order[:MOST_GROUPS]))
    shown = [names[code] for code in order[:MOST_GROUPS]]
    if len(order) > MOST_GROUPS:
        caveats.append(f"Only the {MOST_GROUPS} largest groups of {name!r} are shown apart; the rest are {OTHER}.")
    return place[attribute.codes + 1], [*shown, OTHER] if len(order) > MOST_GROUPS else shown


def _month_ages(product: Product, oldest: float) -> Floats:
    """The end of each month in service; even steps where the ages cannot be told in months, or in so few."""
    days = days_in(product.age_unit)
    if days is None or days > DAYS_IN_MONTH or oldest * days > _MOST_MONTHS * DAYS_IN_MONTH:
        return oldest * np.arange(1, _STEPS_WITHOUT_MONTHS) / _STEPS_WITHOUT_MONTHS
    return month_ends(oldest, DAYS_IN_MONTH / float(days))
