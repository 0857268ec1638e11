"""The mean cost, by hand."""

from dataclasses import replace

import numpy as np
import pytest

from claimcurve.stats.costs import claim_costs, costs_of_sets
from tests.stats.making import make_fleet


def test_a_thin_mode_leans_on_the_spread_of_all():
    claims = make_fleet([(0, 9)], [(0, 1, 50), (0, 2, 100), (0, 3, 150), (0, 4, 100), (0, 5, 800)]).claims
    claims = replace(claims, cost_imputed=np.array([False, False, False, True, False]))
    common, single, empty = claim_costs(claims, np.array([0, 0, 0, 0, 1]), 3)
    # The first mode's squares are (50² + 50²) / 100² on two degrees of freedom, and the second adds none.
    assert (*common, common.error) == pytest.approx((100, 0.25, 3, 50 / np.sqrt(3)))
    assert (*single, single.error) == pytest.approx((800, 0.25, 1, 400))
    assert np.isnan(empty.mean) and empty.error == 0


def test_sets_that_are_held_apart_cost_what_groups_do():
    random = np.random.default_rng(0)
    claims = make_fleet([(0, 9)], [(0, 1, cost) for cost in random.integers(1, 500, 40)]).claims
    claims = replace(claims, cost_imputed=random.random(40) < 0.3, weight=random.integers(1, 4, 40) / 2)
    group = random.integers(0, 3, 40)
    apart = costs_of_sets([claims.amounts.take(group == each) for each in range(4)])
    assert np.array(apart) == pytest.approx(np.array(claim_costs(claims, group, 4)), nan_ok=True)
