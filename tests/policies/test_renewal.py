import math
from random import Random

import numpy as np
import pytest
from scipy.special import gammainc

from claimcurve.errors import NotEstimableError
from claimcurve.policies.renewal import expected_failures, state_at
from tests.policies.customers import assert_near_mean, failures_through
from tests.policies.scenarios import named


@pytest.mark.parametrize("shape", [0.1, 0.3, 0.8, 2, 6])
@pytest.mark.parametrize("lives", [0.01, 1, 8, 5000])
def test_replacement_matches_the_exact_series(shape, lives):
    # A sum of n gamma lives is gamma, so M(t) = Σ P(n × shape, t). Below shape 1 the hazard is infinite at 0.
    exact = gammainc(shape * np.arange(1, 20_000), lives * shape).sum()
    life = named("gamma", shape=shape, scale=700)
    assert expected_failures(life.cumulative_hazard, lives * life.mean) == pytest.approx(exact, rel=2e-5)


@pytest.mark.parametrize("shape", [0.3, 0.6, 1, 3])
def test_minimal_repair_gives_back_the_cumulative_hazard(shape):
    life = named("weibull", shape=shape, scale=1)
    assert expected_failures(life.cumulative_hazard, 2, degree=1) == pytest.approx(2**shape, rel=2e-5)


def test_a_bounded_life_by_hand():
    # For a uniform life on (0, 1), M(t) = e^t - 1 up to 1, and e^t - 1 - (t - 1) e^(t - 1) up to 2.
    hazard = named("uniform", low=0, high=1).cumulative_hazard
    assert expected_failures(hazard, 0.5) == pytest.approx(math.exp(0.5) - 1, rel=2e-5)
    assert expected_failures(hazard, 1.5) == pytest.approx(math.exp(1.5) - 1 - math.exp(0.5) / 2, rel=1e-4)


@pytest.mark.parametrize(
    "life", [named("gamma", shape=0.3, scale=5), named("gamma", shape=4, scale=0.2)], ids=["early", "wear"]
)
def test_an_exponential_cover_by_its_transform(life):
    # Each life ends within an exponential cover with chance p = (1 + scale/mean)^-shape, so there are p/(1 - p).
    chance = (1 + life.parameters["scale"] / 3) ** -life.parameters["shape"]
    failures = expected_failures(life.cumulative_hazard, named("exponential", mean=3))
    assert failures == pytest.approx(chance / (1 - chance), rel=2e-5)


def test_a_long_tailed_cover_at_a_constant_hazard():
    cover = named("lognormal", median=2, sigma=1.5)
    assert expected_failures(lambda age: age / 4, cover) == pytest.approx(cover.mean / 4, rel=2e-5)


@pytest.mark.parametrize("degree", [0, 0.05, 0.5, 1])
def test_general_repair_matches_simulated_units(degree):
    life, random = named("bathtub", early_shape=0.4, early_scale=3, wear_shape=3, wear_scale=2), Random(1)
    state = state_at(life.cumulative_hazard, 3, degree)
    assert state.shares.sum() == pytest.approx(1, abs=2e-5)
    assert_near_mean(
        state.failures, [failures_through(random, [(0.4, 3), (3, 2)], degree, 3)[0] for _ in range(20_000)]
    )


def test_no_time_has_no_failures():
    assert expected_failures(np.sqrt, 0) == 0
    assert state_at(np.sqrt, 0, 0.5).failures == 0


@pytest.mark.parametrize("degree", [0.9, 1])
def test_endless_failures_are_refused(degree):
    with pytest.raises(NotEstimableError, match="infinite"):
        state_at(named("uniform", low=0, high=1).cumulative_hazard, 2, degree)
