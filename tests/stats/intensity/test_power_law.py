import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from claimcurve.errors import NotEstimableError
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.intensity.power_law import Spans, fit_least_squares, fit_likelihood
from claimcurve.stats.nonparametric.mcf import Events, mcf
from tests.stats.making import make_fleet, random_fleet


def fitted(method, fleet):
    return method(Events.of(fleet, fleet.by_age), Spans.of(fleet, Exposure(fleet).effective), 0.95)


def slow_optimum(loss):
    found = minimize(lambda x: loss(*np.exp(x)), [-1, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12})
    return np.exp(found.x)


def test_one_unit_by_hand():
    # Crow: beta = 3 / (ln 8 + ln 4 + ln 2), alpha = 3 / 8^beta, and ln beta has the variance 1/3.
    fit = fitted(fit_likelihood, make_fleet([(0, 8)], [(0, 1), (0, 2), (0, 4)], dated=False))
    beta = 3 / math.log(64)
    assert (fit.beta, fit.alpha) == approx((beta, 3 / 8**beta))
    assert fit.beta_upper == approx(beta * math.exp(1.959964 / math.sqrt(3)))
    assert fit.trend == "constant"


def test_least_squares_finds_an_exact_curve():
    # One unit's curve is 1, 2, 3 at ages 1, 4, 9: the square root.
    fit = fitted(fit_least_squares, make_fleet([(0, 10)], [(0, 1), (0, 4), (0, 9)]))
    assert (fit.alpha, fit.beta) == approx((1, 0.5))


@pytest.mark.parametrize("seed", range(1, 9))
@pytest.mark.parametrize("dated", [True, False])
def test_both_fits_equal_a_general_optimiser(seed, dated):
    fleet = random_fleet(seed, dated=dated)
    windows, ages = list(zip(fleet.units.entry, fleet.units.exit, strict=True)), fleet.claims.age

    def minus_log_likelihood(alpha, beta):
        if dated:
            rises = [(age + 0.5) ** beta - max(age - 0.5, 0) ** beta for age in ages]
            exposure = sum((last + 0.5) ** beta - max(first - 0.5, 0) ** beta for first, last in windows)
        else:
            rises = [beta * age ** (beta - 1) for age in ages]
            exposure = sum(last**beta - first**beta for first, last in windows)
        return alpha * exposure - sum(math.log(alpha * rise) for rise in rises)

    curve = dict(zip(fleet.by_age.points, mcf(Events.of(fleet, fleet.by_age)).mean, strict=True))

    def squares(alpha, beta):
        return sum((curve[age] - alpha * age**beta) ** 2 for age in set(ages) - {0})

    for method, loss in [(fit_likelihood, minus_log_likelihood), (fit_least_squares, squares)]:
        fit = fitted(method, fleet)
        assert (fit.alpha, fit.beta) == approx(slow_optimum(loss), rel=1e-4)


@pytest.mark.parametrize("method", [fit_likelihood, fit_least_squares])
def test_the_unit_of_time_changes_only_the_scale(method):
    windows, claims = [(0, 9), (2, 7), (0, 5)], [(0, 1), (0, 6), (1, 3), (1, 7), (2, 4)]
    hours = fitted(method, make_fleet(windows, claims, dated=False))
    tiny = fitted(method, make_fleet(np.multiply(windows, 1e9), [(u, age * 1e9) for u, age in claims], dated=False))
    assert (tiny.beta, tiny.beta_upper, tiny.scale) == approx((hours.beta, hours.beta_upper, hours.scale * 1e9))


def test_claims_at_one_age_give_no_fit():
    with pytest.raises(NotEstimableError, match="two or more ages"):
        fitted(fit_likelihood, make_fleet([(0, 9), (0, 9)], [(0, 3), (1, 3)]))


def test_an_event_at_age_zero_gives_a_finite_fit():
    fit = fitted(fit_likelihood, make_fleet([(0, 9)], [(0, 0), (0, 2), (0, 7)], dated=False))
    assert 0 < fit.beta_lower < fit.beta < 1


@pytest.mark.parametrize("frailty", [0, 1.5])
@pytest.mark.parametrize("method", [fit_likelihood, fit_least_squares])
def test_intervals_cover_the_true_beta(method, frailty):
    mode = ModeTruth("wear", shape=1.4, scale=200)
    truth = ProductTruth((mode,), units=500, selling_days=600, age_limit=365, frailty=frailty, mean_delay=10)
    fits = [fitted(method, simulate(truth, seed).fleet()) for seed in range(400)]
    assert np.mean([fit.beta for fit in fits]) == approx(1.4, rel=0.01)
    assert 0.92 <= np.mean([fit.beta_lower <= 1.4 <= fit.beta_upper for fit in fits]) <= 0.98
