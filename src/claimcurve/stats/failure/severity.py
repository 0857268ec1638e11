"""What a claim of one mode costs, by the unit's age and by date."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.priors import BORROWING, COSTS
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.costs import ClaimCost
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.terms import months_from_now, severity_terms
from claimcurve.stats.fleet import Amounts, taken
from claimcurve.stats.mixed_poisson.design import Design, covariance_of
from claimcurve.stats.mixed_poisson.fitting import fit_mixed
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError


@dataclass(frozen=True)
class Severity:
    by_band: Floats  # the mean, at the prices of as_of
    covariance: Floats  # of its log
    by_period: Floats  # the level of prices, which is 1 from as_of on; the last goes on
    spread: float  # the squared coefficient of variation of one claim's cost
    has_converged: bool = True  # or else the plain mean stands in for a trend


def fit_severity(frame: Frame, claims: Amounts, cell: Ints, overall: ClaimCost) -> Severity:
    """The plain mean, unless cost clearly moves with age or date. `cell` is each claim's place in the table."""
    table, (mean, spread, stated) = frame.table, overall
    bands, _, periods = table.shape
    age = (table.band_limits[1:] + table.band_limits[:-1]) / 2 / frame.oldest
    beyond = COSTS.unseen_slope_sd * np.log2(np.maximum(age, 1))
    # Costs that never vary will not begin to.
    unseen = np.outer(beyond, beyond) * min(spread / COSTS.unseen_slope_sd**2, 1)
    plain = Severity(np.full(bands, mean), unseen + spread / max(stated, 1), np.ones(periods), spread)

    rows = np.flatnonzero(~claims.cost_imputed & (cell < len(frame.exposure)))
    keys, place = distinct((table.cells.band * periods + table.cells.period)[cell[rows]])
    count, cost = sum_by(place, taken(claims.weight, rows), len(keys)), sum_by(place, claims.cost[rows], len(keys))
    if len(rows) < MINIMUM.costs_for_a_trend or spread < 1e-9 or not cost.any():
        return plain
    design, relative = Design(np.divmod(keys, periods), (bands, periods)), cost * count.sum() / cost.sum()
    trends = [age[design.levels[0]], np.log(age)[design.levels[0]], months_from_now(table)[design.levels[1]]]
    centred = [trend - count @ trend / count.sum() for trend in trends]
    if max(abs(x @ relative) / np.sqrt(spread * (count @ x**2 + 1e-9)) for x in centred) <= JUDGEMENT.clear_score:
        return plain
    try:
        # Scaled so, a sum of costs has the mean and the variance of a Poisson count.
        fit = fit_mixed(design, relative / spread, count / spread, severity_terms(table, frame.oldest))
        log_cost, covariance, *_ = fit.likelihood.posterior(covariance_of(design, fit.terms))
    except NotConvergedError:
        return replace(plain, has_converged=False)
    by_band, by_period = np.exp(log_cost[:bands]), np.exp(log_cost[bands:])
    by_period[table.past :] = 1
    level = mean * count.sum() / (count @ (by_band[design.levels[0]] * by_period[design.levels[1]]))
    return Severity(level * by_band, covariance[:bands, :bands] + unseen, by_period, spread)


def with_borrowed_costs(
    own: Severity | None, claims: Amounts, band: Ints, borrowed: Floats, overall: ClaimCost
) -> Severity:
    """Until a mode has many costs of its own, they only set the level of a forerunner's costs by band of age."""
    _, spread, count = overall
    if own and (count >= BORROWING.costs_to_stand_alone or not borrowed.all() or not count):
        return own
    weight = spread / BORROWING.cost_sd**2
    level = (np.sum(ratio(claims.cost, borrowed[band])[~claims.cost_imputed]) + weight) / (count + weight)
    covariance = np.full((len(borrowed), len(borrowed)), spread / max(count + weight, 1e-9))
    return Severity(level * borrowed, covariance, own.by_period if own else np.ones(1), spread)
