"""The array idioms against loops and against NumPy, on either side of the length at which they change their method."""

import pickle

import numpy as np
import pytest

from claimcurve.stats.fleet import taken
from claimcurve.stats.numerics import arrays
from claimcurve.stats.numerics.arrays import compact

lengths = pytest.mark.parametrize("length", [1, 50, 2 * arrays._LONG])


@lengths
@pytest.mark.parametrize("size", [0, 40])
def test_sums_are_those_of_a_loop_however_the_values_are_held(length, size):
    random = np.random.default_rng(length)
    index, floats = random.integers(0, 30, length), random.normal(size=length)
    held = [floats, pickle.loads(pickle.dumps(floats)), floats > 0, index, compact(np.full(length, 0.3))]
    for values in held:
        slow = [0.0] * max(size, index.max() + 1)
        for place, value in zip(index.tolist(), values.tolist(), strict=True):
            slow[place] += value
        assert arrays.sum_by(index, values, size).tolist() == slow


@lengths
def test_a_negative_index_is_refused(length):
    with pytest.raises(ValueError, match="negative"):
        arrays.sum_by(np.arange(length) - 1, np.ones(length), length)


@lengths
@pytest.mark.parametrize("step", [1, 0.25])
def test_quantiles_are_numpys(length, step):
    random, shares = np.random.default_rng(length), np.array([0, 0.16, 0.5, 0.75, 1])
    values, weights = step * random.integers(-20, 900, length), 1.0 * random.integers(1, 5, length)
    weighted = np.quantile(np.repeat(values, weights.astype(int)), shares, method="inverted_cdf")
    assert arrays.quantiles(values, weights, shares).tolist() == weighted.tolist()
    assert arrays.interpolated_quantiles(values, shares) == pytest.approx(np.quantile(values, shares))


def test_runs_by_hand():
    unit = np.array([0, 2, 2, 2, 5, 7, 7])
    assert np.flatnonzero(arrays.opens_run(unit)).tolist() == [0, 1, 4, 5]
    assert np.flatnonzero(arrays.closes_run(unit)).tolist() == [0, 3, 4, 6]
    assert arrays.in_runs(unit).tolist() == [1, 2, 3, 5, 6]
    assert arrays.sums_before(np.arange(1.0, 8), arrays.opens_run(unit)).tolist() == [0, 0, 2, 2 + 3, 0, 0, 6]
    assert not len(arrays.in_runs(unit[:0])) and not len(arrays.sums_before(np.zeros(0), arrays.opens_run(unit[:0])))


@pytest.mark.parametrize("rows", [np.array([3, 0]), np.array([True, False, False, True]), slice(2)])
def test_a_compact_column_gives_the_same_rows_as_a_full_one(rows):
    assert taken(compact(np.full(4, 7.0)), rows).tolist() == [7, 7]
