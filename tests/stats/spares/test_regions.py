import numpy as np
import pytest

from claimcurve.stats.spares.regions import regional_levels

SIZES = np.array([0.4, 0.3, 0.2, 0.1])


def shares_of(claims, expected):
    levels = regional_levels(np.array(claims, dtype=float), np.array(expected, dtype=float))
    return normalised(levels.factor * expected), levels.variance


def normalised(values):
    return values / values.sum(axis=1, keepdims=True)


def simulated(seed, sd, parts=300):
    random = np.random.default_rng(seed)
    truth = normalised(SIZES * np.exp(sd * (random.standard_normal((parts, 4)) + random.standard_normal(4))))
    return random.poisson(random.lognormal(2.5, 1.2, (parts, 1)) * truth), np.tile(SIZES, (parts, 1)), truth


def test_by_hand():
    shares, variance = shares_of([[30, 10], [3, 1], [0, 0]], [[3, 1]] * 3)
    assert shares == pytest.approx(np.array([[0.75, 0.25]] * 3), abs=1e-3)  # claims as expected move nothing
    assert variance[0, 1] < variance[1, 1] < variance[2, 1]
    # So many claims speak for themselves, with the variance of a log share: (1 - p) / claims.
    shares, variance = shares_of([[80_000, 20_000], [20_000, 80_000]], [[1, 1]] * 2)
    assert shares[0] == pytest.approx([0.8, 0.2], abs=1e-4)
    assert variance[0] == pytest.approx([0.2 / 80_000, 0.8 / 20_000], rel=0.02)


def test_a_first_claim_moves_a_part_little_and_the_other_parts_move_it_more():
    [[alone, _]], _ = shares_of([[1, 0]], [[1, 1]])
    [[among, _], *_], _ = shares_of([[0, 1]] + [[30, 10]] * 20, [[1, 1]] * 21)
    assert 0.5 < alone < 0.58 and among == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("sd", [0, 0.3, 0.7])
def test_it_errs_no_more_than_the_counts_or_the_units_and_knows_its_error(sd):
    claims, expected, truth = simulated(0, sd)
    shares, variance = shares_of(claims, expected)
    seen = claims.any(axis=1)
    own, of_counts = (np.abs(each - truth[seen]).mean() for each in (shares[seen], normalised(claims[seen])))
    assert own < 0.9 * of_counts and own < max(0.7 * np.abs(expected - truth).mean(), 0.012)
    assert np.mean(np.abs(np.log(shares / truth)) < 1.96 * np.sqrt(variance)) > 0.92


def test_one_parts_regional_fault_is_not_shrunk_away_nor_laid_on_the_others():
    claims, expected, _ = simulated(1, 0)
    claims[0] = [40, 30, 20, 100]
    shares, _ = shares_of(claims, expected)
    assert shares[0, 3] > 0.47 and shares[1:, 3].mean() == pytest.approx(0.1, abs=0.012)


def test_it_converges_on_lopsided_counts():
    random = np.random.default_rng(2)
    for _ in range(100):
        shape = random.integers(1, 8), random.integers(2, 7)
        expected = 10 ** random.uniform(-3, 3, shape) * (random.random(shape) < 0.9)
        claims = np.floor(10 ** random.uniform(-2, random.integers(1, 7), shape))
        levels = regional_levels(claims, expected)
        assert (levels.factor > 0).all() and np.isfinite(levels.factor + levels.variance).all()
