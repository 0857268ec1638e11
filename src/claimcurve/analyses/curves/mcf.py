"""The observed curves. They are stored in short form, and SQL spreads them into their tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from claimcurve.analyses.curves.systems import claims_by_system
from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Axis, Fleet
from claimcurve.stats.labels import ALL, OTHER
from claimcurve.stats.nonparametric.mcf import Events, running_variance
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.service import usage_classes
from claimcurve.stats.usage.fleet_usage import Usage

_STEPS = ("risk_sets", "curve_steps", "system_steps", "mcf_by_system", "pareto_by_system")
_NO_UNITS = "No unit has been in service and observed by as_of."


@step("in_cover", adds_to=["usage_cover"])
def share_in_cover(product: Product, findings: Findings, usage: Usage | None = None) -> Floats | None:
    """The chance, at each age, that a unit is under its usage limit; None where that is unknown."""
    fleet = product.fleet
    if np.isinf(fleet.units.usage_limit).all():
        return np.ones(len(fleet.by_age.points))
    if usage is None or usage.in_cover is None:
        return None
    findings.add("usage_cover", age=fleet.by_age.points, share_in_cover=usage.in_cover)
    return usage.in_cover


@step("curves_by_age", fills=["mcf_by_age", "pareto_by_age", "mcf_reversed"], adds_to=_STEPS)
def add_curves_by_age(
    product: Product,
    exposure: Exposure,
    in_cover: Floats | None,
    findings: Findings,
    caveats: list[str],
    usage_rates: Distribution | None = None,
) -> None:
    fleet, parts = _by_cover(product)
    size = len(fleet.by_age.points)
    if parts:
        effective = np.array([_effective(exposure, fleet, part) for part in (fleet, *parts)])
        shares = [under_usage_limits(part, fleet.by_age.points, usage_rates) for part in (fleet, *parts)]
        in_cover = None if np.isnan(shares).any() else np.array(shares)
    else:
        effective = exposure.effective.reshape(1, size)
    corrected = {"mcf_adjusted": effective}
    if in_cover is None:
        caveats.append("mcf_in_cover is NULL: there is a usage limit, but no usage rates to apply it with.")
    else:
        corrected["mcf_in_cover"] = effective * in_cover
    _add_axis(product, fleet, parts, "age", corrected, findings)


@step("curves_by_date", fills=["mcf_by_date", "pareto_by_date"], adds_to=[*_STEPS, "mcf_reversed"])
def add_curves_by_date(product: Product, findings: Findings) -> None:
    if product.fleet.calendar is None:
        raise NotEstimableError("An event list has ages but no dates.")
    _add_axis(product, *_by_cover(product), "date", {}, findings)


def claims_by_mode(fleet: Fleet) -> Iterator[tuple[str, Ints | slice]]:
    yield ALL, slice(None)
    yield from zip(fleet.modes, fleet.mode_rows, strict=True)


def _by_cover(product: Product) -> tuple[Fleet, list[Fleet]]:
    """The fleet for as long as any mode is covered; and where modes have their own cover, its parts."""
    if product.uncut is None:
        return product.shown, []
    contract, modes = product.contract, product.uncut.modes
    fleet = product.uncut.pooled((np.arange(len(modes)) < product.settings.max_modes) | contract.has_own(modes), OTHER)
    return contract.widest(fleet), [part.fleet for part in contract.parts(fleet)]


def _until(axis: Axis, last: Floats) -> Axis:
    """With each unit at risk no further than the point `last`."""
    return replace(axis, last=np.clip(np.searchsorted(axis.points, last, side="right") - 1, axis.first - 1, axis.last))


def _effective(exposure: Exposure, widest: Fleet, part: Fleet) -> Floats:
    if widest.calendar is None:
        return _until(widest.by_age, part.units.exit).at_risk
    effective = exposure.of_part(part).effective
    return np.pad(effective, (0, len(widest.by_age.points) - len(effective)))


def under_usage_limits(fleet: Fleet, ages: Floats, rates: Distribution | None) -> Floats:
    """The share of the units at risk that are, at each age. NaN where that is unknown."""
    usage_class, limits = usage_classes(fleet.units)
    if np.isinf(limits).all() or rates is None:
        return np.full(len(ages), 1 if np.isinf(limits).all() else np.nan)
    under = rates.cdf(ratio(limits[:, None], ages, np.inf))
    shares = sum_by(usage_class, fleet.units.weight, len(limits)) / fleet.units.weight.sum()
    if fleet.units.base_usage is None:
        return shares @ under
    # Terms that last longer allow more usage too, so the mix of limits changes with age.
    at_risk = Exposure(fleet).by_label(usage_class, len(limits))
    at_risk = np.pad(at_risk, ((0, 0), (0, len(ages) - at_risk.shape[1])))
    return ratio((at_risk * under).sum(axis=0), at_risk.sum(axis=0), 1.0)


def _add_axis(
    product: Product, fleet: Fleet, parts: list[Fleet], name: str, corrected: dict[str, Floats], findings: Findings
) -> None:
    """`corrected` holds, for each further curve, the effective number at risk: of the fleet, and then of each part."""
    axis = fleet.by_age if name == "age" else fleet.by_date
    if not axis.at_risk.any():
        raise NotEstimableError(_NO_UNITS)
    size, where = len(axis.points), dict[str, object](age=axis.points, elapsed=axis.points)
    if name == "date" and fleet.calendar is not None:
        where = {"date": fleet.calendar.dates(axis.points.astype(np.int64)), "elapsed": axis.points - axis.points[0]}
    axes = [axis, *(_until(axis, part.units.exit + part.units.start * (name == "date")) for part in parts)]
    for cover, own in enumerate(axes):
        findings.add("risk_sets", axis=name, point=np.arange(size), at_risk=own.at_risk, cover=cover, **where)
    covers = {mode: cover for cover, part in enumerate(parts, 1) for mode in part.modes}
    of_claims = np.array([covers.get(mode, 0) for mode in fleet.modes], dtype=np.int64)[fleet.claims.mode]
    at_risk = np.array([own.at_risk for own in axes])

    confidence, has_costs = product.settings.confidence, fleet.has_costs

    def add_curve(table: str, rows: Ints | slice, cover: int, names: dict[str, str]) -> None:
        events = Events.of(fleet, axes[cover], rows)
        place = of_claims[rows] * size + events.point if parts else events.point  # among covers × points
        rises = np.zeros(size, dtype=bool)
        rises[events.point] = rises[0] = True
        point = np.flatnonzero(rises)
        columns = {
            key: np.cumsum(events.total(ratio(events.weight, each.take(place))))[point]
            for key, each in corrected.items()
        }
        amounts = {"mcf": events.weight} | ({"cost_mcf": fleet.claims.cost[rows]} if has_costs else {})
        for key, values in amounts.items():
            jump = ratio(values, at_risk.take(place))
            columns[key] = np.cumsum(events.total(jump))[point]
            columns[f"{key}_se"] = np.sqrt(running_variance(events, jump)[point])
        columns |= bounded("mcf", log_interval(columns["mcf"], ratio(columns["mcf_se"], columns["mcf"]), confidence))
        findings.add(
            table,
            **names,
            axis=name,
            point=point,
            next_point=np.append(point[1:], size),
            cover=cover,
            claims=events.total(events.weight)[point],
            **columns,
        )

    for mode, rows in claims_by_mode(fleet):
        add_curve("curve_steps", rows, covers.get(mode, 0), {"failure_mode": mode})
    for names, rows in claims_by_system(product, fleet.claims):
        own_covers = np.unique(of_claims[rows])
        add_curve("system_steps", rows, int(own_covers[0]) if len(own_covers) == 1 else 0, names)
