import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.stats import binomtest

from claimcurve.stats.monitoring.contrasts import Contrast, can_show
from claimcurve.stats.monitoring.shares import CALENDAR, Shares, Window


def shares_of(stratum, months):
    ones = np.ones(len(months))
    return Shares(np.asarray(stratum), {CALENDAR: np.asarray(months)}, ones, ones, np.arange(len(months)))


def test_a_rise_by_hand():
    # Half of the first stratum's claims are late, and a quarter of the second's.
    shares = shares_of([0] * 8 + [1] * 8, [0] * 4 + [1] * 4 + [0] * 6 + [1] * 2)
    rise = shares.rise(np.array([0, 4, 5, 6, 8, 14]), Window(CALENDAR, 1, None))
    assert [each[0] for each in vars(rise.excess).values()] == [4, 4 / 2 + 2 / 4, 4 / 4 + 2 * 3 / 16]
    assert rise.ratio[0] == pytest.approx((3 / 2 + 3 / 4) / (1 / 2 + 1 / 4))


def test_the_scan_finds_the_window_that_trying_each_one_does():
    random = np.random.default_rng(0)
    months = random.integers(0, 24, 6000)
    has = random.random((6000, 30)) < 0.02
    has[:, 7] |= (months >= 18) & (random.random(6000) < 0.08)
    shares = shares_of(random.integers(0, 3, 6000), months)
    [seed] = shares.seeds(sparse.csr_array(has.astype(np.float32)), 1e-6)
    tails = [
        binomtest(has[months >= first, 7].sum(), has[:, 7].sum(), (months >= first).mean(), "greater").pvalue
        for first in range(1, 24)
    ]
    assert (seed.series, seed.window.first, 1 + np.argmin(tails)) == (7, 18, 18)
    assert shares.best_window(np.flatnonzero(has[:, 7])) == seed.window


@pytest.mark.parametrize("drift", [0, 0.08])
def test_shares_that_hold_or_wander_pass_no_threshold(drift):
    found = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        months, walks = random.integers(0, 36, 4000), np.cumsum(drift * random.standard_normal((36, 100)), axis=0)
        has = random.random((4000, 100)) < 0.03 * np.exp(walks[months])
        shares = shares_of(np.zeros(4000, int), months)
        found += bool(shares.seeds(sparse.csr_array(has.astype(np.float32)), 0.01 / (100 * shares.comparisons)))
    assert found <= 1


def test_a_contrast_by_hand():
    contrast = Contrast(np.array([True, False]), np.array([6.0, 4.0]), np.array([0.5, 0.5]))
    assert (contrast.ratio, contrast.expected) == pytest.approx((3, 2))
    wilson = binomtest(6, 10).proportion_ci(0.95, "wilsoncc")
    assert contrast.bounds(0.95) == pytest.approx([share / (1 - share) / 0.5 for share in wilson])
    none = Contrast(np.array([False]), np.array([20.0]), np.array([0.5]))
    assert (none.ratio, none.expected, none.bounds(0.95)[0]) == (0, 10, 0) and none.bounds(0.95)[1] < 1


def drawn(rate_ratio, random, scale=1.0):
    """Claims at twelve ages, of which the own group has mostly reached the first."""
    odds = scale * np.linspace(1, 0.05, 12)
    counts = np.concatenate([random.poisson(6 * rate_ratio * odds), random.poisson(6, 12)])
    return Contrast(np.arange(24) < 12, counts.astype(float), np.tile(odds, 2))


def test_a_contrast_maximises_the_partial_likelihood():
    own = drawn(0.4, np.random.default_rng(0))
    best = minimize_scalar(lambda b: own.weight @ (np.log1p(np.exp(b) * own.odds) - b * own.is_own))
    assert own.ratio == pytest.approx(np.exp(best.x), rel=1e-5)


def test_its_bounds_hold_and_a_fix_shows_when_it_was_said_to():
    random, scales = np.random.default_rng(1), np.geomspace(0.1, 30, 80)
    bounds = np.array([drawn(0.4, random).bounds(0.95) for _ in range(300)])
    assert 0.94 < ((bounds[:, 0] < 0.4) & (bounds[:, 1] > 0.4)).mean() < 0.99
    needed = scales[can_show(scales[:, None] * np.linspace(1, 0.05, 12), np.full(12, 6.0), 1, 0.5, 0.95).argmax()]
    assert np.mean([drawn(0.5, random, needed).bounds(0.95)[1] < 1 for _ in range(300)]) == pytest.approx(0.8, abs=0.1)
