"""The mean cost, by hand."""

from dataclasses import replace

import numpy as np
import pytest

from claimcurve.stats.costs import claim_costs
from tests.stats.making import make_fleet


def test_a_thin_mode_leans_on_the_spread_of_all():
    claims = make_fleet([(0, 9)], [(0, 1, 50), (0, 2, 100), (0, 3, 150), (0, 4, 100), (0, 5, 800)]).claims
    claims = replace(claims, cost_imputed=np.array([False, False, False, True, False]))
    common, single, empty = claim_costs(claims, np.array([0, 0, 0, 0, 1]), 3)
    # The first mode's squares are (50² + 50²) / 100² on two degrees of freedom, and the second adds none.
    assert (*common, common.error) == pytest.approx((100, 0.25, 3, 50 / np.sqrt(3)))
    assert (*single, single.error) == pytest.approx((800, 0.25, 1, 400))
    assert np.isnan(empty.mean) and empty.error == 0
