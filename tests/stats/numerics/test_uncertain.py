import numpy as np
import pytest
from scipy.special import ndtr

from claimcurve.stats.numerics.uncertain import Uncertain


def figure(value, *errors):
    return Uncertain(np.array([value], dtype=float), np.array(errors, dtype=float).reshape(-1, 1))


def test_bounds_by_hand():
    # Errors of 3 and 4 make one of 5, which is 0.05 in the log.
    found = figure(100, 3, 4).columns("cost", 0.95)
    assert np.ravel([*found.values()]) == pytest.approx(100 * np.exp([0, -0.098, 0.098]), rel=1e-4)


def test_a_shared_error_cancels_in_a_saving():
    found = figure(100, 20).less(figure(90, 18), 0.95)
    assert np.ravel([*found.values()]) == pytest.approx([10, 10 * np.exp(-0.392), 10 * np.exp(0.392), 1], rel=2e-3)


def test_a_saving_agrees_with_random_draws_and_the_exact_chance():
    one, other = np.array([0.5, 0.1, 0]), np.array([0.1, 0.05, 0.1])
    scores = np.random.default_rng(0).normal(size=(400_000, 3))
    draws = 2000 * np.exp(scores @ one) - 1200 * np.exp(scores @ other)
    found = figure(2000, *2000 * one).less(figure(1200, *1200 * other), 0.9)
    assert np.ravel([found["saving_lower"], found["saving_upper"]]) == pytest.approx(
        np.quantile(draws, [0.05, 0.95]), abs=25
    )
    assert found["chance_better"] == pytest.approx(ndtr(np.log(2000 / 1200) / np.linalg.norm(one - other)), abs=0.002)


def test_a_figure_with_no_errors_has_no_bounds():
    found = figure(5).columns("cost", 0.95) | figure(5).less(figure(3), 0.95)
    assert {name: value[0] for name, value in found.items() if not np.isnan(value)} == {"cost": 5, "saving": 2}


def test_a_difference_of_rounding_is_no_saving():
    first, second = (Uncertain(np.array([value]), np.array([[10.0]])) for value in (100 + 1e-12, 100.0))
    found = first.less(second, 0.95)
    assert found["saving"] == 0 and found["chance_better"] == 0
