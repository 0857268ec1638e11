"""The common estimators as one call on plain arrays. They are the code that a refresh runs on an event list."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import NO_MONTH, Claims, Fleet, Readings, Units
from claimcurve.stats.intensity.mode_sets import ModeSets
from claimcurve.stats.intensity.power_law import PowerLaw, Spans, fit_least_squares, fit_likelihood
from claimcurve.stats.labels import UNKNOWN
from claimcurve.stats.model.fleet_fit import FEWEST_CLAIMS
from claimcurve.stats.nonparametric import mcf as nelson
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.time_scales.first_failures import FirstFailures
from claimcurve.stats.time_scales.fits import fit_time_scales
from claimcurve.stats.usage.fleet_usage import fit_usage


@dataclass(frozen=True)
class MeanCumulativeFunction:
    """Arrays with an entry for each age at which a claim came or an observation ended."""

    age: Floats
    at_risk: Floats
    mcf: Floats
    se: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class TimeScaleFit:
    """Life is Weibull(shape, scale) in (1 - epsilon) × age + epsilon × usage. See the table `time_scale_fits`."""

    epsilon: float
    scale: float
    shape: float
    usage_weight: float
    usage_weight_lower: float
    usage_weight_upper: float
    driven_by: str


def mcf(
    unit: ArrayLike, age: ArrayLike, is_claim: ArrayLike, *, cost: ArrayLike | None = None, confidence: float = 0.95
) -> MeanCumulativeFunction:
    """Nelson's mean cumulative function, with the robust errors of Lawless and Nadeau (1995).

    Parameters
    ----------
    unit, age, is_claim
        A row for each claim, and for each unit one row that is no claim, at the age where its observation ends.
    cost
        Each row's cost, for a curve of cost per unit in place of claims per unit. That of an end row is ignored.
    confidence
        The level of the bounds.

    Returns
    -------
    MeanCumulativeFunction
        The arrays `age`, `at_risk`, `mcf`, `se`, `lower` and `upper`.

    Raises
    ------
    UsageError
        For arrays of unlike lengths, or values that cannot be.

    Examples
    --------
    >>> import claimcurve
    >>> curve = claimcurve.mcf(unit=["A", "A", "A", "B"], age=[5, 8, 10, 6], is_claim=[1, 1, 0, 0])
    >>> curve.age.tolist(), curve.mcf.tolist()
    ([5.0, 6.0, 8.0, 10.0], [0.5, 0.5, 1.5, 1.5])
    """
    _check_confidence(confidence)
    fleet = _event_list(unit, age, is_claim, cost)
    axis = fleet.by_age
    curve = nelson.mcf(nelson.Events.of(fleet, axis), None if cost is None else fleet.claims.cost)
    error = np.sqrt(curve.variance)
    mean, lower, upper = log_interval(curve.mean, ratio(error, curve.mean), confidence)
    return MeanCumulativeFunction(axis.points, axis.at_risk, mean, error, lower, upper)


def fit_power_law(
    unit: ArrayLike,
    age: ArrayLike,
    is_claim: ArrayLike,
    *,
    method: Literal["mle", "least_squares"] = "mle",
    confidence: float = 0.95,
) -> PowerLaw:
    """The power-law NHPP, M(t) = alpha × t ** beta (Crow 1974).

    Parameters
    ----------
    unit, age, is_claim
        As for `mcf`.
    method
        Maximum likelihood, or least squares on the MCF.
    confidence
        The level of `beta_lower` and `beta_upper`, on which `trend` rests.

    Returns
    -------
    PowerLaw
        With `alpha`, `beta` and its bounds, `scale` and `trend`.

    Raises
    ------
    UsageError
        For arrays of unlike lengths, or values that cannot be.
    NotEstimableError
        Without claims at two ages, or where they are bunched at one end.

    Examples
    --------
    >>> import claimcurve
    >>> fit = claimcurve.fit_power_law(unit=[1, 1, 1, 1], age=[50, 80, 95, 100], is_claim=[1, 1, 1, 0])
    >>> round(fit.beta, 2), fit.trend
    (3.1, 'constant')
    """
    _check_confidence(confidence)
    if method not in ("mle", "least_squares"):
        raise UsageError(f'method should be "mle" or "least_squares", not {method!r}.')
    fleet = _event_list(unit, age, is_claim, None)
    fit = fit_likelihood if method == "mle" else fit_least_squares
    return fit(nelson.Events.of(fleet, fleet.by_age), Spans.of(fleet, fleet.by_age.at_risk), confidence)


def fit_time_scale(age: ArrayLike, usage: ArrayLike, failed: ArrayLike, *, confidence: float = 0.95) -> TimeScaleFit:
    """The blend of age and usage that best describes a first failure (Gertsbakh and Kordonsky 1998), by likelihood.

    Parameters
    ----------
    age, usage, failed
        A row for each unit: its age and its meter at its first failure or, where it has not failed, when last seen.
    confidence
        The level of the bounds of `usage_weight`, on which `driven_by` rests.

    Returns
    -------
    TimeScaleFit
        The Weibull life, `usage_weight` with its bounds, and `driven_by`.

    Raises
    ------
    UsageError
        For arrays of unlike lengths, or values that cannot be.
    NotEstimableError
        With too few failures, with one usage rate for all, or where no Weibull converges.

    Examples
    --------
    >>> import claimcurve, numpy as np
    >>> random = np.random.default_rng(0)
    >>> km_a_day = random.lognormal(4, 0.5, 500)
    >>> days = np.minimum(60_000 * random.weibull(3, 500) / km_a_day, 1000)
    >>> fit = claimcurve.fit_time_scale(age=days, usage=days * km_a_day, failed=days < 1000)
    >>> fit.driven_by, round(fit.shape)
    ('usage', 3)
    """
    _check_confidence(confidence)
    ages, meters, has_failed = _measures("age", age), _measures("usage", usage), _flags("failed", failed)
    _check_lengths(age=ages, usage=meters, failed=has_failed)
    if has_failed.sum() < FEWEST_CLAIMS:
        raise NotEstimableError(f"A time scale needs {FEWEST_CLAIMS} or more failures.")
    rows = np.flatnonzero(has_failed)
    readings = Readings(np.arange(len(ages)), ages, meters)
    exposure = Exposure(_fleet(ages, rows, ages[rows], np.full(len(rows), np.nan), readings))
    fitted = fit_usage(exposure)
    if fitted.read is None:
        raise NotEstimableError(fitted.why_not)
    table = FirstFailures.of(exposure, fitted, ModeSets.of(exposure.fleet, 1)).table(fitted.rates.guess)
    fits = fit_time_scales(table, (), np.ones(len(table.claims), dtype=bool), confidence)
    if not fits.found[0]:
        raise NotEstimableError("The failures are bunched at one end of the ages, or no Weibull life converged.")
    blend = fits.likelihood
    figures = (blend.epsilon, blend.scale, blend.shape, blend.usage_weight, fits.lower, fits.upper)
    epsilon, scale, shape, weight, lower, upper = (float(figure[0]) for figure in figures)
    return TimeScaleFit(epsilon, scale, shape, weight, lower, upper, str(fits.driven_by(blend)[0]))


def _event_list(unit: ArrayLike, age: ArrayLike, is_claim: ArrayLike, cost: ArrayLike | None) -> Fleet:
    ids, ages, claimed = np.asarray(unit), _measures("age", age), _flags("is_claim", is_claim)
    costs = np.zeros(len(ages)) if cost is None else np.asarray(cost)
    _check_lengths(unit=ids, age=ages, is_claim=claimed, cost=costs)
    names, place = np.unique(ids.astype(str) if ids.dtype == object else ids, return_inverse=True)
    ends = np.bincount(place[~claimed], minlength=len(names))
    if (ends != 1).any():
        at = int(np.argmax(ends != 1))
        raise UsageError(f"Each unit needs one row that is no claim, at its last age. Unit {names[at]} has {ends[at]}.")
    last_age = np.empty(len(names))
    last_age[place[~claimed]] = ages[~claimed]
    if (late := ages > last_age[place]).any():
        raise UsageError(f"Unit {ids[late][0]} has a claim at age {ages[late][0]:g}, after its observation ends.")
    rows = np.flatnonzero(claimed)
    rows = rows[np.lexsort((ages[rows], place[rows]))]
    unread = Readings(place[:0], ages[:0], ages[:0])
    return _fleet(last_age, place[rows], ages[rows], _measures("cost", costs[rows]), unread)


def _fleet(last_age: Floats, unit: Ints, age: Floats, cost: Floats, readings: Readings) -> Fleet:
    count, endless = len(last_age), np.full(len(last_age), np.inf)
    start, built = np.zeros(count, dtype=np.int64), np.full(count, NO_MONTH)
    units = Units(np.zeros(count), last_age, np.ones(count), start, endless, endless, endless, built)
    no, unknown = np.zeros(len(unit), dtype=bool), np.full(len(unit), np.nan)
    claims = Claims(unit, age, np.zeros_like(unit), np.ones(len(unit)), cost, no, no, unknown, unknown)
    return Fleet(units, claims, readings, (UNKNOWN,), None)


def _measures(name: str, values: ArrayLike) -> Floats:
    try:
        given = np.asarray(values)
        numbers = given.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError(f"{name} should hold numbers: {error}.") from None
    if given.dtype.kind in "mM" or numbers.ndim != 1 or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise UsageError(f"{name} should be a list of plain numbers, with none missing, infinite or negative.")
    return numbers


def _flags(name: str, values: ArrayLike) -> Flags:
    given = np.asarray(values)
    if given.dtype.kind in "US" or not np.isin(given, (0, 1)).all():
        raise UsageError(f"{name} should hold only True and False, or 1 and 0.")
    return given.astype(bool)


def _check_lengths(**columns: np.ndarray) -> None:
    shapes = {column.shape for column in columns.values()}
    if len(shapes) > 1 or shapes == {(0,)}:
        listed = ", ".join(f"{name} {column.size}" for name, column in columns.items())
        raise UsageError(f"The arrays should have one length, above 0. They have: {listed}.")


def _check_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise UsageError(f"confidence should lie between 0 and 1, as 0.95 does. It is {confidence}.")
