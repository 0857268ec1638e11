"""The estimators that are one call on plain arrays."""

import doctest
import math

import numpy as np
import pytest

import claimcurve
from claimcurve.errors import UsageError
from claimcurve.stats import from_arrays


def test_the_examples_in_the_docstrings():
    assert tuple(doctest.testmod(from_arrays)) == (0, 12)


def test_a_cost_curve_worked_by_hand_from_shuffled_rows():
    # At age 5, A pays 40 among two units: residuals ±10. At age 8 it pays 30 alone, which adds no residual.
    curve = claimcurve.mcf(["B", "A", "A", "A"], [6, 10, 8, 5], [False, False, True, True], cost=[math.nan, 9, 30, 40])
    assert (curve.mcf.tolist(), curve.at_risk.tolist()) == ([20, 20, 50, 50], [2, 2, 1, 1])
    assert curve.se == pytest.approx(math.sqrt(200))


def test_the_power_law_of_one_unit_is_crows_closed_form():
    fit = claimcurve.fit_power_law([1] * 4, [50, 80, 95, 100], [1, 1, 1, 0])
    assert fit.beta == pytest.approx(3 / math.log(100**3 / (50 * 80 * 95)))
    assert fit.alpha == pytest.approx(3 / 100**fit.beta)


def test_a_time_scale_recovers_a_known_blend():
    random = np.random.default_rng(1)
    rate = random.lognormal(math.log(50), 0.5, 20_000)
    age = np.minimum(900 * random.weibull(2.5, len(rate)) / (0.5 + 0.5 * rate / 50), 800)
    fit = claimcurve.fit_time_scale(age, age * rate, age < 800)
    assert (fit.usage_weight, fit.shape, fit.driven_by) == (
        pytest.approx(0.5, abs=0.03),
        pytest.approx(2.5, rel=0.03),
        "both",
    )
    assert fit.usage_weight_lower < 0.5 < fit.usage_weight_upper


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([1, 1], [2, 3], [1, 1]), "Unit 1 has 0"),
        (([1, 1], [2, 3], [0, 0]), "Unit 1 has 2"),
        (([1, 1], [4, 3], [1, 0]), "after its observation ends"),
        (([1, 1], [math.nan, 3], [1, 0]), "none missing"),
        (([1], np.array(["2024-01-01"], "datetime64[D]"), [0]), "plain numbers"),
        (([1, 1], [2, 3], ["claim", "end"]), "True and False"),
        (([1], [2, 3], [1, 0]), "one length"),
        (([], [], []), "above 0"),
    ],
)
def test_arrays_that_would_give_a_wrong_curve_are_refused(arrays, message):
    with pytest.raises(UsageError, match=message):
        claimcurve.mcf(*arrays)
