"""From the failure model to one unit's curves, and from those to the claims and cost of any warranty."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.age_curves import KNOTS, claims_by_band
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.terms import AGE, BUILD, CALENDAR, LASTING
from claimcurve.stats.failure.unit_curve import SHAPE_KNOTS, Numbers, UnitCurve, shape_on_knots
from claimcurve.stats.numerics.arrays import Floats, ratio, sum_by, with_total

FIGURES = ("claims_per_unit", "cost_per_unit", "claims_per_unit_latest", "cost_per_unit_latest")

_SLOWEST_SHARE = 1e-4  # of the units: under a usage limit alone, slower ones than these are not followed


@dataclass(frozen=True)
class Price:
    """Modes, and then their total, × FIGURES."""

    values: Floats
    errors: Floats  # of their logs


def unit_curves(model: FailureModel) -> tuple[UnitCurve, ...]:
    return tuple(_unit_curve(part, mode) for part in model.parts for mode in part.modes)


@dataclass(frozen=True)
class Course:
    """One unit under a warranty, band by band of age."""

    limits: Floats
    amounts: Floats  # FIGURES × modes × bands
    reach: Floats  # modes × bands: how far each lies beyond the data
    last_ages: Floats  # by mode


def course(
    curves: Sequence[UnitCurve], usage_rate: Distribution | None, offer: Limits, contract: Contract | None = None
) -> Course:
    """Of a unit that stays in service unless a claim ends it. Modes keep any cover of their own in `contract`."""
    covers = [(contract or Contract()).offered(curve.name, offer) for curve in curves]
    last = np.array([_last_age(curve, usage_rate, *cover) for curve, cover in zip(curves, covers, strict=True)])
    limits = np.union1d(np.concatenate([_bands_to(curves[at], last[at]) for at in np.unique(last, True)[1]]), last)
    by_mode = [
        curve.claims_by_band(limits, usage_rate, cover.usage) for curve, cover in zip(curves, covers, strict=True)
    ]
    claims, in_cover, reach = np.stack(by_mode, axis=1)
    costs = np.array([curve.at(curve.cost or (math.nan,), limits) for curve in curves])
    terminal, latest = np.array([(curve.terminal_share, curve.latest) for curve in curves]).T
    amounts = []
    for own in (claims, claims * latest[:, None]):
        hazard = terminal @ ratio(own, in_cover)
        left = (
            np.exp(hazard - np.cumsum(hazard)) * ratio(-np.expm1(-hazard), hazard, 1.0) * (limits[1:] <= last[:, None])
        )
        amounts += [own * left, own * left * costs]
    return Course(limits, np.array(amounts), reach, last)


def price(
    curves: Sequence[UnitCurve],
    usage_rate: Distribution | None,
    age_limit: float,
    usage_limit: float,
    contract: Contract | None = None,
) -> Price:
    """With no usage rates, the usage limit does nothing."""
    found = course(curves, usage_rate, Limits(age_limit, usage_limit), contract)
    values, bend = found.amounts.sum(axis=-1).T, np.array([curve.bend for curve in curves])
    errors = [curve.errors_at(age) for curve, age in zip(curves, found.last_ages, strict=True)]
    reach = np.sum(found.amounts * found.reach, axis=-1).T
    # n claims fix a power law's level to 1/√n and its power β to β/√n. Past the data, the two errors add.
    powers = np.array([max(curve.power, 1) for curve in curves])
    own, shared = np.stack(errors, axis=1) * (values + powers[:, None] * reach)
    beyond = bend[:, None] * reach
    # One recipe carries every mode past the data, so they err together there.
    variance = with_total(own**2) + with_total(beyond) ** 2 + with_total(shared) ** 2
    return Price(with_total(values), ratio(np.sqrt(variance), with_total(values)))


def _last_age(curve: UnitCurve, usage_rate: Distribution | None, age_limit: float, usage_limit: float) -> float:
    if math.isfinite(age_limit):
        return math.floor(age_limit) + 0.5  # the last whole step is covered to its end
    if math.isinf(usage_limit) or usage_rate is None:
        raise NotEstimableError(
            "Cover never ends, so its claims have no finite number: set warranty.age_limit"
            + ("." if math.isinf(usage_limit) else ", or give usage readings or [usage_rate] for the usage limit.")
        )
    slowest = float(usage_rate.quantile(_SLOWEST_SHARE))
    if slowest * KNOTS[-1] * curve.oldest < usage_limit:
        raise NotEstimableError("The lightest users would stay in cover almost for ever: set warranty.age_limit too.")
    return usage_limit / slowest


def _bands_to(curve: UnitCurve, age: float) -> Floats:
    known = np.array(curve.limits)
    further = np.geomspace(known[-1], max(age, known[-1]), 40)
    return np.union1d(np.minimum(np.append(known, further), age), [0, age])


def _unit_curve(model: FailureModel, mode: ModeRates) -> UnitCurve:
    frame, table, rates = model.frame, model.table, mode.rates
    by_age = rates.base * np.exp(rates.mean[frame.design.part(AGE)])
    exposure = table.cells.in_hand + model.to_come
    plain, expected = by_age[frame.usage_class, table.cells.band] * exposure, model.claim_rates(mode) * exposure
    average = float(ratio(expected.sum(), plain.sum(), 1.0))
    claims = average * by_age[frame.usual_class] * np.diff(table.age_edges)

    log_shape = _numbers(np.log(np.maximum(np.interp(SHAPE_KNOTS, KNOTS, rates.curve), 1e-200)))
    spans = mode.clock.spans(table.band_limits, table.usage_limits[frame.usual_class])
    shaped = shape_on_knots(log_shape) @ claims_by_band(spans, frame.oldest)
    parts = [part for part in (rates, model.shared) if part]
    since = np.sum([_since_then(model, part) for part in parts], axis=0)
    errors = np.sqrt([_variances(model, part, mode, claims, expected) for part in parts])
    return UnitCurve(
        name=mode.name,
        intensity=mode.clock.intensity,
        typical_rate=mode.clock.typical_rate,
        oldest=frame.oldest,
        log_shape=log_shape,
        limits=_numbers(table.band_limits),
        factor=_numbers(ratio(claims, shaped)),
        cost=_numbers(mode.severity.by_band) if mode.severity else None,
        latest=float(ratio(expected @ np.exp(since), expected.sum(), 1.0)),
        own_errors=tuple(map(_numbers, errors[0])),
        shared_errors=tuple(map(_numbers, errors[1:].sum(axis=0))),
        edge=rates.edge,
        bend=mode.extrapolation_sd,
        terminal_share=mode.terminal_share,
        cost_spread=float(mode.severity.spread) if mode.severity else 0.0,
    )


def _since_then(model: FailureModel, rates: RateModel) -> Floats:
    """For each cell, the log of what has changed for good between its build month and date, and today."""
    design, levels = model.frame.design, model.table.levels
    return rates.mean[-1] - sum(rates.part(design, each, LASTING)[0][levels[each]] for each in (BUILD, CALENDAR))


def _variances(model: FailureModel, rates: RateModel, mode: ModeRates, claims: Floats, expected: Floats) -> Floats:
    """FIGURES × bands: of the log of the sum up to each band's end."""
    table = model.table
    bands, size = table.shape[AGE], len(rates.mean)
    shares = [
        sum_by(table.levels[each], ratio(expected, expected.sum()), table.shape[each]) for each in (BUILD, CALENDAR)
    ]
    variances = []
    for others in (np.concatenate([*shares, [0]]), np.arange(bands, size) == size - 1):
        for cost in (None, mode.severity):
            upto = np.tri(bands) * claims * (cost.by_band if cost else 1)
            upto = ratio(upto, upto.sum(axis=1, keepdims=True))
            gradient = np.hstack([upto, np.tile(others, (bands, 1))])
            variances.append(((gradient @ rates.covariance) * gradient).sum(axis=1))
            if cost and rates is mode.rates:
                variances[-1] += ((upto @ cost.covariance) * upto).sum(axis=1)
    return np.maximum(variances, 0)


def _numbers(values: Floats) -> Numbers:
    """To nine digits, which keeps the stored model short."""
    return tuple(float(f"{value:.9g}") for value in values)
