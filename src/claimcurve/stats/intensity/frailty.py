"""How much some units claim more than others, and the error that this adds to each fit."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.fleet import Fleet, taken
from claimcurve.stats.intensity.fits import FormFit
from claimcurve.stats.numerics.arrays import Floats, Ints, opens_run, ratio, sum_by
from claimcurve.stats.usage.fleet_usage import Usage
from claimcurve.stats.usage.rate_cells import knows_units


@dataclass(frozen=True)
class FitErrors:
    """Errors of a fit's point, as columns."""

    own: Floats
    shared: Floats  # column by column, these move all modes together


def repeat_pairs(fleet: Fleet) -> Floats:
    """The ordered pairs of claims that one unit made: of any modes, and then of each mode alone."""
    return np.append(_pairs(fleet, slice(None)), repeat_pairs_by_mode(fleet))


def repeat_pairs_by_mode(fleet: Fleet) -> Floats:
    return np.array([_pairs(fleet, rows) for rows in fleet.mode_rows])


def _pairs(fleet: Fleet, rows: Ints | slice) -> float:
    if not knows_units(fleet):
        return 0.0
    unit = fleet.claims.unit[rows]
    opens = opens_run(unit)
    totals = sum_by(np.cumsum(opens) - 1, taken(fleet.claims.weight, rows), 0)
    return float(totals @ (totals / fleet.units.weight[unit.compress(opens)] - 1))


def errors_with_frailty(usage: Usage, fits: list[FormFit], pairs: Floats) -> tuple[list[FitErrors], float]:
    """The errors of the fit of all claims and of each mode's after it, and the variance of the frailty.

    A score has the variance I + v Σ μμ', with μ the gradient of a unit's expected claims and v the frailty's variance.
    v is the excess of repeat claims over a Poisson process's: each mode has its own, and one more joins the modes.
    """
    expected, gradients = zip(*(_expected_claims(usage, fit) for fit in fits), strict=True)
    squares = np.square(expected).sum(axis=1)
    squares[0] = np.square(np.sum(expected[1:], axis=0)).sum()
    within = np.maximum(ratio(pairs, squares) - 1, 0)
    across = squares[0] - squares[1:].sum()
    between = max((pairs[0] - pairs[1:].sum()) / across - 1, 0) if across > 1e-9 * squares[0] else 0.0
    axes = np.linalg.qr(gradients[0].T)[0] * np.sqrt(between) if between else np.zeros((len(expected[0]), 0))

    errors = []
    for fit, gradient, frailty in zip(fits, gradients, within, strict=True):
        shared = gradient @ axes
        excess, turn = np.linalg.eigh(frailty * gradient @ gradient.T - shared @ shared.T)
        moving = _moving(fit)
        errors.append(FitErrors(moving @ turn * np.sqrt(1 + np.maximum(excess, 0)), moving @ shared))
    return errors, float(within[0])


def _moving(fit: FormFit) -> Floats:
    return fit.errors[:, fit.errors.any(axis=0)]


def _expected_claims(usage: Usage, fit: FormFit) -> tuple[Floats, Floats]:
    """A unit's expected claims and their gradient along the fit's errors, in each cell, times √(units in the cell)."""
    grid = usage.grid
    variants = fit.nudged(_moving(fit))
    near = [fit.intensity, *(variant.intensity for variant in variants)]
    curves = np.array([intensity.cumulative(grid.ages.edges[:, None], grid.rates) for intensity in near])
    # A form may explode at a rate that no unit has.
    rises = np.diff(np.minimum(curves, 1e50), axis=1)
    claims = (grid.expected(rises) * np.sqrt(usage.units)).reshape(len(near), -1)
    return claims[0], (claims[1:] - claims[0]) * np.array([variant.reach for variant in variants])[:, None]
