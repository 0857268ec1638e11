"""Log-linear rates with errors that are robust over units (Lin, Wei, Yang and Ying 2000)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, open_at, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError, maximise

_DEPENDENT = 1e-8  # the share of a column that the columns before it may leave unexplained
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Sample:
    """Units that share their covariates are one pattern. A row of `Units` stands for `weight` units."""

    matrix: sparse.csr_array  # patterns × columns
    pattern: Ints  # by unit
    weight: Floats
    claims: Floats
    are_identified: bool

    @cached_property
    def _by_column(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()

    def squares(self, weights: Floats) -> Floats:
        """Columns × columns: the sums of their products, over patterns with these weights."""
        each = self._by_column
        weighted = sparse.csr_array((each.data * weights[each.indices], each.indices, each.indptr), each.shape)
        return (weighted @ self.matrix).toarray()


@dataclass(frozen=True)
class Regression:
    coefficients: Floats  # 0 for a column that was left out
    plain: Floats  # their covariance, were all claims independent
    robust: Floats
    is_kept: Flags
    aliased_columns: Floats  # left-out columns × columns: the combinations that the data cannot see
    fitted: Floats  # claims, by unit


class Offset:
    """The baseline is known but for the factors that the columns give: `exposure` is each unit's expected claims."""

    def __init__(self, sample: Sample, exposure: Floats) -> None:
        self.sample, self.exposure = sample, exposure
        self._pooled = sum_by(sample.pattern, exposure, sample.matrix.shape[0])

    def moments(self, risk: Floats) -> tuple[float, Floats, Floats]:
        """What the exposure takes off the log likelihood, each pattern's expected claims, and the information."""
        expected = self._pooled * risk
        return expected.sum(), expected, self.sample.squares(expected)

    def residuals(self, risk: Floats) -> tuple[Floats, Floats]:
        """Each unit's expected claims, and the sum of squares of the units' scores."""
        sample, fitted = self.sample, self.exposure * risk[self.sample.pattern]
        squares = sum_by(sample.pattern, ratio(np.square(sample.claims - fitted), sample.weight), len(risk))
        return fitted, sample.squares(squares)


class Breslow:
    """A free baseline by age. Each unit is at risk from its `first` to its `last` point, and claims fall on points."""

    def __init__(self, sample: Sample, first: Ints, last: Ints, unit: Ints, point: Ints, weight: Floats) -> None:
        points, self.point = np.unique(point, return_inverse=True)
        self.sample, self.unit, self.weight, self.events = sample, unit, weight, sum_by(self.point, weight, len(points))
        self.first, self.past = np.searchsorted(points, first), np.searchsorted(points, last, side="right")
        self.rows = sample.matrix[sample.pattern]

    def moments(self, risk: Floats) -> tuple[float, Floats, Floats]:
        fitted, hazard, means = self._baseline(risk)
        expected = sum_by(self.sample.pattern, fitted, len(risk))
        information = self.sample.squares(expected) - (means.T * self.events) @ means
        return -float(self.events @ np.log(np.where(hazard > 0, hazard, 1))), expected, information

    def residuals(self, risk: Floats) -> tuple[Floats, Floats]:
        sample, (fitted, hazard, means) = self.sample, self._baseline(risk)
        so_far = np.vstack([np.zeros(means.shape[1]), np.cumsum(means * hazard[:, None], axis=0)])
        claimed = sparse.csr_array((self.weight, (self.unit, self.point)), shape=(len(fitted), len(hazard)))
        own, squares = sample.weight * risk[sample.pattern], np.zeros((means.shape[1],) * 2)
        for begin in range(0, len(fitted), _ROWS_AT_ONCE):
            rows = slice(begin, begin + _ROWS_AT_ONCE)
            scores = self.rows[rows].toarray() * (sample.claims - fitted)[rows, None] - claimed[rows] @ means
            scores += own[rows, None] * (so_far[self.past[rows]] - so_far[self.first[rows]])
            squares += (scores.T * ratio(np.ones(1), sample.weight[rows])) @ scores
        return fitted, squares

    def _baseline(self, risk: Floats) -> tuple[Floats, Floats, Floats]:
        """Each unit's expected claims; and at each point the baseline, and the mean covariates of those at risk."""
        own, size = self.sample.weight * risk[self.sample.pattern], len(self.events)
        at_risk, units = open_at(self.first, self.past - 1, own, size), np.tile(np.arange(len(own)), 2)
        moves = sparse.csr_array(
            (np.append(own, -own), (np.append(self.first, self.past), units)), (size + 1, len(own))
        )
        means = ratio(np.cumsum((moves @ self.rows).toarray(), axis=0)[:-1], at_risk[:, None])
        hazard = ratio(self.events, at_risk)
        so_far = np.append(0, np.cumsum(hazard))
        return own * (so_far[self.past] - so_far[self.first]), hazard, means


def regress(baseline: Offset | Breslow) -> Regression:
    """A column that those before it explain is left out. One that separates the claims runs toward infinity."""
    sample = baseline.sample
    matrix, observed = sample.matrix, sum_by(sample.pattern, sample.claims, sample.matrix.shape[0])
    _, expected, information = baseline.moments(np.ones(matrix.shape[0]))
    is_kept, aliased_columns = _independent(information, np.diag(sample.squares(expected)))
    kept, columns = np.ix_(is_kept, is_kept), matrix[:, is_kept]

    def objective(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        log_risk = columns @ points[0]
        exposed, expected, information = baseline.moments(np.exp(log_risk))
        return (
            np.array([observed @ log_risk - exposed]),
            ((observed - expected) @ columns)[None],
            -information[kept][None],
        )

    found = maximise(objective, np.zeros((1, is_kept.sum())), -np.inf, np.inf, *CONVERGENCE.regression).row(0)
    if not found.converged:
        raise NotConvergedError("The regression on the units' columns did not converge.")
    coefficients, plain, risk = np.zeros(len(is_kept)), np.zeros_like(information), np.exp(columns @ found.point)
    coefficients[is_kept], plain[kept] = found.point, np.linalg.inv(1e-10 * np.eye(is_kept.sum()) - found.hessian)
    fitted, squares = baseline.residuals(risk)
    robust = plain @ squares @ plain if sample.are_identified else plain
    return Regression(coefficients, plain, robust, is_kept, aliased_columns, fitted)


def _independent(information: Floats, sizes: Floats) -> tuple[Flags, Floats]:
    left, combinations = information.copy(), np.eye(len(information))
    is_kept = np.zeros(len(left), dtype=bool)
    for column in range(len(left)):
        is_kept[column] = left[column, column] > _DEPENDENT * sizes[column] > 0
        if is_kept[column]:
            share = left[column + 1 :, column, None] / left[column, column]
            left[column + 1 :] -= share * left[column]
            combinations[column + 1 :] -= share * combinations[column]
    return is_kept, combinations[~is_kept]
