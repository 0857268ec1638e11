"""What a claim of one mode costs, by the unit's age and by date."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.terms import months_from_now, severity_terms
from claimcurve.stats.fleet import Claims
from claimcurve.stats.mixed_poisson.design import Design, NotConvergedError, Term, covariance_of
from claimcurve.stats.mixed_poisson.fitting import fit_mixed
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by

_BORROWED_CLAIMS = 3.0  # a mode's spread leans on the product's with the weight of this many claims
_FEWEST_FOR_A_TREND = 20
_CLEAR_SCORE = 3.0
_ENOUGH_ALONE = 200  # costs, for a mode to do without its forerunner's
_UNLIKE_COSTS = 0.4  # how far the log of a mode's cost may lie from its forerunner's
_UNSEEN_SLOPE = 0.2  # the error of the log cost, for each doubling of age beyond the data


@dataclass(frozen=True)
class Severity:
    by_band: Floats  # the mean, at the prices of as_of
    covariance: Floats  # of its log
    by_period: Floats  # the level of prices, which is 1 from as_of on; the last goes on
    spread: float  # the squared coefficient of variation of one claim's cost


def relative_spreads(claims: Claims, modes: int) -> Floats:
    """Each mode's squared coefficient of variation. With no two stated costs to compare, it is taken to be 1."""
    mean = ratio(sum_by(claims.mode, claims.cost, modes), sum_by(claims.mode, claims.weight, modes))
    stated = ~claims.cost_imputed
    residual = claims.cost - claims.weight * mean[claims.mode]
    squares = ratio(sum_by(claims.mode, stated * ratio(residual**2, claims.weight), modes), mean**2)
    freedom = np.maximum(sum_by(claims.mode[stated], None, modes) - 1, 0)
    return (squares + _BORROWED_CLAIMS * ratio(squares.sum(), freedom.sum(), 1.0)) / (freedom + _BORROWED_CLAIMS)


def fit_severity(frame: Frame, claims: Claims, cell: Ints, spread: float) -> Severity:
    """The plain mean, unless cost clearly moves with age or date. `cell` is each claim's place in the table."""
    table, mean = frame.table, float(ratio(claims.cost.sum(), claims.weight.sum()))
    bands, _, periods = table.shape
    age = (table.band_limits[1:] + table.band_limits[:-1]) / 2 / frame.oldest
    beyond = _UNSEEN_SLOPE * np.log2(np.maximum(age, 1))
    unseen = np.outer(beyond, beyond) * min(spread / _UNSEEN_SLOPE**2, 1)  # costs that never vary will not begin to
    stated = ~claims.cost_imputed
    plain = Severity(
        np.full(bands, mean), unseen + spread / max(float(claims.weight @ stated), 1), np.ones(periods), spread
    )

    rows = np.flatnonzero(stated & (cell < len(frame.exposure)))
    keys, place = distinct(table.cells.band[cell[rows]] * periods + table.cells.period[cell[rows]])
    count, cost = sum_by(place, claims.weight[rows], len(keys)), sum_by(place, claims.cost[rows], len(keys))
    if len(rows) < _FEWEST_FOR_A_TREND or spread < 1e-9 or not cost.any():
        return plain
    design, relative = Design(np.divmod(keys, periods), (bands, periods)), cost * count.sum() / cost.sum()
    trends = [age[design.levels[0]], np.log(age)[design.levels[0]], months_from_now(table)[design.levels[1]]]
    centred = [trend - count @ trend / count.sum() for trend in trends]
    if all(np.square(each @ relative) <= _CLEAR_SCORE**2 * spread * (count @ each**2 + 1e-9) for each in centred):
        return plain
    try:
        # Scaled so, a sum of costs has the mean and the variance of a Poisson count.
        log_cost, covariance = _log_effects(
            design, relative / spread, count / spread, severity_terms(table, frame.oldest)
        )
    except NotConvergedError:
        return plain
    by_band, by_period = np.exp(log_cost[:bands]), np.exp(log_cost[bands:])
    by_period[table.past :] = 1
    level = mean * count.sum() / (count @ (by_band[design.levels[0]] * by_period[design.levels[1]]))
    return Severity(level * by_band, covariance[:bands, :bands] + unseen, by_period, spread)


def with_lent_costs(own: Severity | None, claims: Claims, band: Ints, lent: Floats, spread: float) -> Severity:
    """Until a mode has many costs of its own, they only set the level of a forerunner's costs by band of age."""
    count = float(claims.weight @ ~claims.cost_imputed)
    if own and (count >= _ENOUGH_ALONE or not lent.all() or not count):
        return own
    weight = spread / _UNLIKE_COSTS**2
    level = (np.sum(ratio(claims.cost, lent[band])[~claims.cost_imputed]) + weight) / (count + weight)
    covariance = np.full((len(lent), len(lent)), spread / max(count + weight, 1e-9))
    return Severity(level * lent, covariance, own.by_period if own else np.ones(1), spread)


def _log_effects(design: Design, sums: Floats, expected: Floats, terms: list[Term]) -> tuple[Floats, Floats]:
    fit, seen = fit_mixed(design, sums, expected, terms), design.seen
    prior = covariance_of(design, fit.terms)
    weights, precision, _ = fit.likelihood.given(prior[np.ix_(seen, seen)])
    return prior[:, seen] @ weights, prior - prior[:, seen] @ precision @ prior[seen]
