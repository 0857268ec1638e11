import math

import numpy as np
import pytest
from scipy import integrate, stats

from claimcurve.errors import NotEstimableError
from claimcurve.stats.intensity.forms import FORMS, Intensity
from tests.policies.scenarios import expected_claims, named

THETA = {"theta": [0.1, 0.2, 0.3, 0.4]}
# Each form with Λ(3 | 2) worked by hand. In the first six, the scale at r = 2 is 6, so Λ = (3/6)² = 1/4.
BY_HAND = {
    "age_only": ({"shape": 2, "a0": 6}, 0.25),
    "inverse": ({"shape": 2, "a0": 2, "a1": 8}, 0.25),
    "exponential": ({"shape": 2, "a0": 3, "a1": 2 * math.log(2)}, 0.25),
    "power": ({"shape": 2, "a0": 3, "a1": 0.5, "r0": 8}, 0.25),
    "eyring": ({"shape": 2, "a0": 6, "a1": 2 * math.log(2)}, 0.25),
    "linear_scale": ({"shape": 2, "a0": 12, "a1": 0.5}, 0.25),
    "linear": (THETA, 6.45),  # 0.5 × 3 + 1.1 × 9/2
    "quadratic": (THETA, 11.4),  # 0.5 × 3 + 1.1 × 27/3
    "usage_squared": (THETA, 19.5),  # 0.5 × 3 + 2.0 × 27/3
}
SQUARE = Intensity("age_only", {"shape": 2, "a0": 1})


@pytest.mark.parametrize("form", FORMS)
def test_each_form_by_hand(form):
    parameters, claims = BY_HAND[form]
    intensity, age, rate = Intensity(form, parameters), np.array([3.0]), np.array([2.0])
    assert intensity.cumulative(3, 2) == pytest.approx(claims)
    assert integrate.quad(intensity.rate, 0, 3, args=(2,))[0] == pytest.approx(claims)
    assert sum(term for term, _ in intensity.terms(age, rate)) == pytest.approx([claims])
    assert intensity.cumulative(np.ones((4, 1)), np.ones(3)).shape == (4, 3)
    assert intensity.depends_on_usage == (form != "age_only")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("rates", "peer"),
    [
        (named("lognormal", median=2, sigma=0.9), stats.lognorm(0.9, scale=2)),
        (named("gamma", shape=0.6, scale=3), stats.gamma(0.6, scale=3)),
        (named("beta", a=2, b=0.7, low=0, high=4), stats.beta(2, 0.7, 0, 4)),
    ],
    ids=["lognormal", "gamma", "beta"],
)
def test_agrees_with_adaptive_quadrature(form, rates, peer):
    intensity = Intensity(form, BY_HAND[form][0])

    def claims(r):
        return float(intensity.cumulative(min(5, 12 / r), r))

    slow = peer.expect(claims, ub=2.4) + peer.expect(claims, lb=2.4)
    assert expected_claims(intensity, rates, 5, 12) == pytest.approx(slow, rel=1e-6)


def test_limits_by_hand():
    rates = named("uniform", low=1, high=5)
    # Up to r = 2 cover lasts 3, and after it 6/r: (1 × 9 + 36 × (1/2 - 1/5)) / 4.
    assert expected_claims(SQUARE, rates, 3, 6) == pytest.approx(4.95)
    assert expected_claims(SQUARE, rates, math.inf, 6) == pytest.approx(36 * (1 - 1 / 5) / 4)
    assert expected_claims(SQUARE, rates, 3, math.inf) == pytest.approx(9)
    assert expected_claims(SQUARE, named("fixed", value=3), 3, 6) == pytest.approx(4)
    assert expected_claims(SQUARE, None, 3, math.inf) == pytest.approx(9)
    assert expected_claims(SQUARE, rates, 0, 6) == 0


def test_days_and_km_give_what_years_and_thousands_do():
    def claims(year, thousand):
        rate = 20 * thousand / year
        intensity = Intensity("power", {"shape": 1.7, "a0": 6 * year, "a1": 0.6, "r0": rate})
        return expected_claims(intensity, named("weibull", shape=2, scale=rate), 3 * year, 60 * thousand)

    assert claims(365.25, 1000) == pytest.approx(claims(1, 1), rel=1e-12)


@pytest.mark.parametrize(
    ("intensity", "rates", "limits", "says"),
    [
        (SQUARE, named("uniform", low=1, high=5), (math.inf, math.inf), "warranty.age_limit"),
        (SQUARE, None, (math.inf, 6), "warranty.age_limit"),
        (Intensity("linear", THETA), None, (3, 6), "usage_rate"),
        # ∫ (6/r)² dr and ∫ 6/r dr diverge at 0, the second only slowly.
        (SQUARE, named("uniform", low=0, high=5), (math.inf, 6), "no finite value"),
        (Intensity("age_only", {"shape": 1, "a0": 1}), named("exponential", mean=2), (math.inf, 6), "no finite value"),
        (Intensity("eyring", {"shape": 2, "a0": 1, "a1": -1}), named("exponential", mean=2), (3, 6), "no finite value"),
    ],
)
def test_no_finite_answer_is_refused(intensity, rates, limits, says):
    with pytest.raises(NotEstimableError, match=says):
        expected_claims(intensity, rates, *limits)
