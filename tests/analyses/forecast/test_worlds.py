"""Bias and coverage in the benchmark's worlds, on fewer fleets."""

import numpy as np
import pytest

from benchmarks.forecast_accuracy import price_outcome, reserve_outcome
from benchmarks.worlds import LONGER_COVER, WORLDS

pytestmark = pytest.mark.slow
RESERVE_ERRORS = {"steady": 0.035, "young": 0.1, "like-related": 0.2, "like-unrelated": 0.5} | dict.fromkeys(
    ["better", "worse", "field-fix", "seasons", "ends", "exits", "dearer"], 0.07
)


@pytest.mark.parametrize(("world", "largest_error"), RESERVE_ERRORS.items())
def test_the_reserve_is_near_what_is_later_paid(world, largest_error):
    outcomes = [reserve_outcome(WORLDS[world], seed) for seed in range(6)]
    assert np.mean([abs(each.error) for each in outcomes]) < largest_error
    assert sum(each.covered for each in outcomes) >= 5
    assert np.median([each.half_width for each in outcomes]) < 6 * largest_error


@pytest.mark.parametrize("world", LONGER_COVER)
def test_five_years_are_priced_from_three(world):
    outcomes = [price_outcome(LONGER_COVER[world], seed) for seed in range(4)]
    assert np.mean([abs(each.error) for each in outcomes]) < 0.1
    assert all(each.covered and each.half_width < 0.5 for each in outcomes)
