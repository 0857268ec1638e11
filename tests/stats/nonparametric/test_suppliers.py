from itertools import permutations, product

import numpy as np
import pytest
from scipy.stats import norm

from claimcurve.stats.nonparametric.suppliers import compare_parts


def test_by_hand():
    # Twice its neighbour's claims in two subsystems; the third has no neighbour. Each pair is a toss of a coin: z = √2.
    found = compare_parts(np.array([2.0, 1, 20, 10, 500]), np.array([0, 0, 1, 1, 2]), np.array([1, 0, 1, 0, 1]) > 0)
    assert found == pytest.approx((2, 2 * norm.sf(2**0.5)))
    assert np.isnan(compare_parts(np.array([2.0, 9]), np.array([0, 1]), np.array([True, False]))).all()
    assert compare_parts(np.full(3, 7.0), np.zeros(3, int), np.arange(3) < 1) == pytest.approx((1, 1))


def test_the_variance_is_that_of_every_shuffle():
    first, second = [3.0, 9, 1, 4], [20.0, 2, 7]
    sums = [np.log(a[0] * a[1] * b[0]) for a, b in product(permutations(first), permutations(second))]
    _, p_value = compare_parts(np.array(first + second), np.repeat([0, 1], [4, 3]), np.isin(np.arange(7), [0, 1, 4]))
    assert p_value == pytest.approx(2 * norm.sf(abs(sums[0] - np.mean(sums)) / np.std(sums)))


@pytest.mark.parametrize(("factor", "least", "most"), [(1, 0.02, 0.07), (3, 0.7, 1)])
def test_unlike_parts_are_no_evidence_but_a_bad_supplier_is(factor, least, most):
    """The supplier is also commoner in the subsystems that fail most."""
    random, subsystem, results = np.random.default_rng(1), np.repeat(np.arange(10), 8), []
    for _ in range(1000):
        is_own = random.random(80) < 0.1 + 0.04 * subsystem
        claims = random.poisson(np.exp(1.5 + 0.3 * subsystem + random.normal(size=80)) * factor**is_own)
        results.append(compare_parts(*(each[claims > 0] for each in (claims, subsystem, is_own))))
    ratios, p_values = np.transpose(results)
    assert least < np.mean(p_values < 0.05) < most
    assert np.median(ratios) == pytest.approx(factor, rel=0.1)
