"""The observed curves. They are stored in short form, and SQL spreads them into their tables."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Axis, Fleet
from claimcurve.stats.labels import ALL
from claimcurve.stats.nonparametric.mcf import Events, mcf
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio
from claimcurve.stats.usage.fleet_usage import Usage

_NO_UNITS = "No unit has been in service and observed by as_of."


@step("in_cover")
def share_in_cover(product: Product, usage: Usage | None = None) -> Floats | None:
    """The chance, at each age, that a unit is under its usage limit; None where that is unknown."""
    fleet = product.fleet
    if usage is not None:
        return usage.in_cover
    return None if np.isfinite(fleet.units.usage_limit).any() else np.ones(len(fleet.by_age.points))


@step("curves_by_age", fills=["mcf_by_age", "pareto_by_age", "mcf_reversed"], adds_to=["risk_sets", "curve_steps"])
def add_curves_by_age(
    product: Product, exposure: Exposure, in_cover: Floats | None, findings: Findings, caveats: list[str]
) -> None:
    corrected = {"mcf_adjusted": exposure.effective}
    if in_cover is None:
        caveats.append("mcf_in_cover is NULL: there is a usage limit, but no usage rates to apply it with.")
    else:
        corrected["mcf_in_cover"] = exposure.effective * in_cover
    _add_axis(product, "age", product.shown.by_age, corrected, findings)


@step("curves_by_date", fills=["mcf_by_date", "pareto_by_date"], adds_to=["risk_sets", "curve_steps", "mcf_reversed"])
def add_curves_by_date(product: Product, findings: Findings) -> None:
    if product.fleet.calendar is None:
        raise NotEstimableError("An event list has ages but no dates.")
    _add_axis(product, "date", product.shown.by_date, {}, findings)


def claims_by_mode(fleet: Fleet) -> Iterator[tuple[str, Ints | slice]]:
    yield ALL, slice(None)
    yield from zip(fleet.modes, fleet.mode_rows, strict=True)


def _add_axis(product: Product, name: str, axis: Axis, corrected: dict[str, Floats], findings: Findings) -> None:
    """`corrected` holds the effective number at risk for each further curve."""
    fleet, size = product.shown, len(axis.points)
    if not axis.at_risk.any():
        raise NotEstimableError(_NO_UNITS)
    where: dict[str, object] = {"age": axis.points, "elapsed": axis.points}
    if name == "date" and fleet.calendar is not None:
        where = {"date": fleet.calendar.dates(axis.points.astype(np.int64)), "elapsed": axis.points - axis.points[0]}
    findings.add("risk_sets", axis=name, point=np.arange(size), at_risk=axis.at_risk, **where)

    z, has_costs = ndtri((1 + product.settings.confidence) / 2), fleet.has_costs
    for mode, rows in claims_by_mode(fleet):
        events = Events.of(fleet, axis, rows)
        claims = events.total(events.weight)
        rises = np.bincount(events.point, minlength=size) > 0
        rises[0] = True
        point = np.flatnonzero(rises)
        columns = {column: np.cumsum(ratio(claims[point], at_risk[point])) for column, at_risk in corrected.items()}
        for column, values in {"mcf": None, **({"cost_mcf": fleet.claims.cost[rows]} if has_costs else {})}.items():
            curve = mcf(events, values)
            columns |= {column: curve.mean[point], f"{column}_se": np.sqrt(curve.variance[point])}
        spread = np.exp(z * ratio(columns["mcf_se"], columns["mcf"]))
        columns |= {"mcf_lower": columns["mcf"] / spread, "mcf_upper": columns["mcf"] * spread, "claims": claims[point]}
        next_point = np.append(point[1:], size)
        findings.add("curve_steps", failure_mode=mode, axis=name, point=point, next_point=next_point, **columns)
