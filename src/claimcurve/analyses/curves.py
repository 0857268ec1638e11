"""The observed curves and the power laws of one product."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.product import Product
from claimcurve.errors import NotEstimableError
from claimcurve.labels import ALL
from claimcurve.stats.arrays import Floats, Ints, ratio
from claimcurve.stats.fleet import Axis, Fleet
from claimcurve.stats.mcf import Events, mcf
from claimcurve.stats.power_law import Spans, fit_least_squares, fit_likelihood

_NO_UNITS = "No unit has been in service and observed by as_of."


def add_curves(product: Product, in_cover: Floats | None, findings: Findings) -> None:
    """`in_cover` is the chance, at each age, that a unit is under its usage limit; None where that is unknown."""
    fleet = product.shown
    with findings.attempt(["mcf_by_age", "pareto_by_age", "mcf_reversed"]) as caveats:
        _add_axis(product, "age", fleet.by_age, in_cover, findings)
        if in_cover is None:
            caveats.append("mcf_in_cover is NULL: there is a usage limit, but no usage rates to apply it with.")
    with findings.attempt(["mcf_by_date", "pareto_by_date"]):
        if fleet.calendar is None:
            raise NotEstimableError("An event list has ages but no dates.")
        _add_axis(product, "date", fleet.by_date, None, findings)


def add_power_laws(product: Product, in_cover: Floats | None, findings: Findings) -> None:
    fleet, confidence = product.shown, product.settings.confidence
    spans = None
    for mode, rows in _modes(fleet):
        with findings.attempt("power_law_fits", mode) as caveats:
            spans = spans or Spans.of(fleet, product.exposure.effective * (1 if in_cover is None else in_cover))
            events = Events.of(fleet, fleet.by_age, rows)
            fits = {"mle": fit_likelihood(events, spans, confidence)}
            try:
                fits["least_squares"] = fit_least_squares(events, spans, confidence)
            except NotEstimableError as error:
                caveats.append(f"No least-squares fit. {error}")
            if in_cover is None:
                caveats.append("Units past the usage limit still count as at risk, so beta is too low.")
            columns = ("alpha", "beta", "beta_lower", "beta_upper", "scale", "trend")
            figures = {name: [getattr(fit, name) for fit in fits.values()] for name in columns}
            findings.add("power_law_fits", failure_mode=mode, method=list(fits), claims=events.weight.sum(), **figures)


def _modes(fleet: Fleet) -> Iterator[tuple[str, Ints | slice]]:
    yield ALL, slice(None)
    yield from zip(fleet.modes, fleet.mode_rows, strict=True)


def _add_axis(product: Product, name: str, axis: Axis, in_cover: Floats | None, findings: Findings) -> None:
    fleet, size = product.shown, len(axis.points)
    if not axis.at_risk.any():
        raise NotEstimableError(_NO_UNITS)
    corrected: dict[str, Floats] = {}
    where: dict[str, object] = {"age": axis.points, "elapsed": axis.points}
    if name == "date" and fleet.calendar is not None:
        where = {"date": fleet.calendar.dates(axis.points.astype(np.int64)), "elapsed": axis.points - axis.points[0]}
    else:
        corrected["mcf_adjusted"] = product.exposure.effective
        if in_cover is not None:
            corrected["mcf_in_cover"] = product.exposure.effective * in_cover
    findings.add("risk_sets", axis=name, point=np.arange(size), at_risk=axis.at_risk, **where)

    z, has_costs = ndtri((1 + product.settings.confidence) / 2), fleet.has_costs
    for mode, rows in _modes(fleet):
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
