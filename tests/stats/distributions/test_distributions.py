import math
from typing import get_args

import numpy as np
import pytest
from scipy import integrate, stats

from claimcurve.settings.distribution import DISTRIBUTION_KEYS, AgeDistributionSection, DistributionSection
from claimcurve.stats.distributions.distribution import DISTRIBUTIONS
from tests.policies.scenarios import named

PEERS = [
    (named("uniform", low=2, high=7), stats.uniform(2, 5)),
    (named("exponential", mean=3), stats.expon(scale=3)),
    (named("gamma", shape=0.4, scale=9), stats.gamma(0.4, scale=9)),
    (named("gamma", shape=12, scale=0.5), stats.gamma(12, scale=0.5)),
    (named("weibull", shape=0.7, scale=4), stats.weibull_min(0.7, scale=4)),
    (named("lognormal", median=55, sigma=0.6), stats.lognorm(0.6, scale=55)),
    (named("beta", a=0.8, b=3, low=1, high=5), stats.beta(0.8, 3, 1, 4)),
]
BATHTUB = named("bathtub", early_shape=0.5, early_scale=4, wear_shape=3, wear_scale=2)
EXTENSION = named("weibull_extension", rate=0.1, scale=20, shape=0.5)


@pytest.mark.parametrize(("ours", "peer"), PEERS, ids=[ours.name for ours, _ in PEERS])
def test_agrees_with_scipy(ours, peer):
    shares = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])
    x = peer.ppf(shares)
    assert ours.quantile(shares) == pytest.approx(x)
    assert ours.cdf(x) == pytest.approx(shares)
    assert ours.survival(x) == pytest.approx(1 - shares)
    assert ours.log_density(x) == pytest.approx(peer.logpdf(x))
    assert ours.hazard(x) == pytest.approx(peer.pdf(x) / peer.sf(x))
    assert (ours.mean, ours.median) == pytest.approx((peer.mean(), peer.median()))
    assert (ours.cdf(-1), ours.log_density(-1), ours.survival(math.inf)) == (0, -math.inf, 0)


def test_the_two_bathtub_shapes_by_hand():
    # (4/4)^0.5 + (4/2)^3 = 9, with slope 0.5/4 + 3 × 16/8 = 6.125.
    assert (BATHTUB.cumulative_hazard(4), BATHTUB.hazard(4)) == pytest.approx((9, 6.125))
    # At 80, (80/20)^0.5 = 2: H = 0.1 × 20 × (e² - 1), with slope 0.1 × 0.5 × (1/2) × e².
    assert EXTENSION.cumulative_hazard(80) == pytest.approx(2 * (math.e**2 - 1))
    assert EXTENSION.hazard(80) == pytest.approx(0.025 * math.e**2)


@pytest.mark.parametrize("life", [BATHTUB, EXTENSION], ids=lambda life: life.name)
def test_the_bathtub_shapes_invert_and_average(life):
    levels = np.array([0, 1e-20, 1e-3, 1, 50, math.inf])
    assert life.cumulative_hazard(life.value_at(levels)) == pytest.approx(levels, rel=1e-9, abs=0)
    assert life.mean == pytest.approx(integrate.quad(life.survival, 0, math.inf)[0])


def test_gamma_hazard_holds_where_survival_underflows():
    # With shape 2, S = (1 + x) exp(-x).
    life, x = named("gamma", shape=2, scale=1), np.array([1e-3, 10, 700, 1e5])
    assert life.cumulative_hazard(x) == pytest.approx(x - np.log1p(x), rel=1e-10)
    assert life.hazard(x) == pytest.approx(x / (1 + x))


def test_a_fixed_value_is_a_step():
    fixed = named("fixed", value=3)
    assert fixed.cdf([2.9, 3]).tolist() == [0, 1]
    assert (fixed.mean, fixed.median) == (3, 3)


def test_wrong_keys_are_refused():
    with pytest.raises(ValueError, match="gamma"):
        named("gamma", shape=2, mean=1)


@pytest.mark.parametrize("section", [DistributionSection, AgeDistributionSection])
def test_the_settings_know_the_same_names_and_keys(section):
    assert DISTRIBUTION_KEYS == DISTRIBUTIONS
    assert set(get_args(section.model_fields["distribution"].annotation)) == set(DISTRIBUTIONS)
    assert set(section.model_fields) == {"distribution"}.union(*DISTRIBUTIONS.values())
