import numpy as np
import pytest
from scipy.optimize import minimize

from claimcurve.stats.causes.corners import Cells, Corner, comparisons_of, find_corners, measure

MONTH, ONE, OTHER = (each.ravel() for each in np.meshgrid(np.arange(24), [1, 2, 3], [1, 2]))
IN_CORNER = (ONE == 1) & (OTHER == 2)
MAIN_EFFECTS = 2 * np.where(ONE == 1, 3, 1) * np.where(OTHER == 2, 2, 1) * np.where(MONTH == 7, 4, 1)
THRESHOLD = 0.0125 / comparisons_of([3, 2], np.arange(24))


def cells_of(claims):
    ones = np.ones(len(MONTH))
    return Cells(0 * MONTH, MONTH, np.array([ONE, OTHER]), 1000 * ones, ones, 1.0 * claims, 0 * ones, ones, ones)


def test_a_corner_by_hand():
    cells = cells_of(MAIN_EFFECTS * np.where(IN_CORNER, 5, 1))
    [corner] = find_corners(cells, THRESHOLD)
    size = measure(cells, corner)
    assert (corner.values, corner.span) == (((0, 1), (1, 2)), None)
    assert (size.expected, size.ratio) == pytest.approx((2 * 3 * 2 * (23 + 4), 5), rel=1e-3)


def test_its_ratio_and_error_are_those_of_a_poisson_regression():
    claims = np.random.default_rng(0).poisson(MAIN_EFFECTS * np.where(IN_CORNER, 2, 1))
    design = np.column_stack([IN_CORNER, ONE == 1, ONE == 2, OTHER == 2, np.eye(24)[MONTH]]).astype(float)
    fit = minimize(
        lambda b: (np.exp(design @ b).sum() - claims @ design @ b, (np.exp(design @ b) - claims) @ design),
        np.zeros(28),
        jac=True,
    )
    error = np.linalg.inv(design.T * np.exp(design @ fit.x) @ design)[0, 0] ** 0.5
    size = measure(cells_of(claims), Corner(((0, 1), (1, 2)), None, 0))
    assert (size.ratio, size.error) == pytest.approx((np.exp(fit.x[0]), error), rel=2e-3)


def test_a_value_in_some_builds_is_a_corner():
    claims = np.random.default_rng(1).poisson(MAIN_EFFECTS * np.where((ONE == 2) & (MONTH >= 15), 4, 1))
    assert [(each.values, each.span) for each in find_corners(cells_of(claims), THRESHOLD)] == [(((0, 2),), (15, None))]


@pytest.mark.parametrize("lots", [0, 0.2])
def test_effects_that_only_multiply_make_no_corner_also_where_lots_scatter(lots):
    random = np.random.default_rng(2)
    draws = (random.poisson(MAIN_EFFECTS * random.lognormal(0, lots, (24, 4))[MONTH, ONE]) for _ in range(40))
    assert sum(bool(find_corners(cells_of(claims), THRESHOLD)) for claims in draws) <= 2
