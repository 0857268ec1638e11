import numpy as np
import pytest

from claimcurve.stats.nonparametric.mcf import Events, mcf
from claimcurve.stats.nonparametric.running_rates import Placed, Running, coverage
from tests.stats.making import make_fleet

END, FLEETS = 60, 1500


def rates_of(random, units, rate, frailty=0.0, lots=0.0):
    """So many fleets, each a cell. A third of the units leave early. Returns their rates by the age `END`."""
    last = np.minimum(random.integers(0, 3 * END, (FLEETS, units)), END)
    proneness = random.gamma(1 / frailty, frailty, last.shape) if frailty else np.ones(last.shape)
    proneness *= random.gamma(1 / lots, lots, (FLEETS, 1)) if lots else 1
    unit = np.repeat(np.arange(last.size), random.poisson(rate * proneness * (last + 1) / (END + 1)).ravel())
    point = random.integers(0, last.ravel()[unit] + 1)
    point = point[np.lexsort((point, unit))]
    at_risk = (last[:, :, None] >= np.arange(END + 1)).sum(axis=1).astype(float)
    cell, ones = unit // units, np.ones(len(unit))
    placed = Placed(cell, point, 0 * point, 1 / at_risk[cell, point], ones, unit, FLEETS, 1)
    return placed.per_unit(ones, coverage(at_risk, np.arange(END + 1.0), np.array([END]))[1])


def share_inside(truth, lower, upper):
    return np.mean((lower <= truth) & ~(upper < truth))


def test_pairs_on_one_unit_add_variance_as_worked_by_hand():
    # Four units, and three claims on one: Σ j² = 3/16, and 2 × 3 pairs × (1/16 - 1/64) = 9/32.
    zeros, ones = np.zeros(3, np.int64), np.ones(3)
    for unit, variance in ((zeros, 3 / 16 + 9 / 32), (np.arange(3), 3 / 16), (zeros - 1, 3 / 16)):
        found = Placed(zeros, np.arange(3), zeros, ones / 4, ones, unit, 1, 1).per_unit(ones, ones)
        assert (found.mean.item(), found.variance.item()) == pytest.approx((0.75, variance))


def test_the_variance_is_close_to_lawless_and_nadeaus():
    random = np.random.default_rng(0)
    last = np.minimum(random.integers(0, 2 * END, 3000), END)
    counts = random.poisson(random.gamma(0.7, 3, 3000) * last / END)
    claims = [(unit, random.integers(0, last[unit] + 1)) for unit, count in enumerate(counts) for _ in range(count)]
    fleet = make_fleet([(0, each) for each in last], claims)
    axis, own = fleet.by_age, fleet.claims
    placed = Placed(
        0 * own.unit, axis.claim_point, 0 * own.unit, 1 / axis.at_risk[axis.claim_point], own.weight, own.unit, 1, 1
    )
    found, expected = placed.per_unit(own.weight, own.weight), mcf(Events.of(fleet, axis))
    assert found.mean.item() == pytest.approx(expected.mean[-1])
    assert found.variance.item() == pytest.approx(expected.variance[-1], rel=0.04)


@pytest.mark.parametrize(("rate", "frailty", "most"), [(0.01, 0, 1), (0.3, 0, 0.975), (0.3, 3, 0.975), (2, 1, 0.975)])
def test_the_rate_is_unbiased_and_its_bounds_and_the_ratios_cover(rate, frailty, most):
    random = np.random.default_rng(1)
    own, rest = rates_of(random, 150, rate, frailty), rates_of(random, 200, rate / 2, frailty)
    assert own.mean.mean() == pytest.approx(rate, abs=3 * own.mean.std() / FLEETS**0.5)
    assert 0.93 <= share_inside(rate, *own.bounds(0.95)) <= most
    assert 0.93 <= share_inside(2, *own.over(rest, 0.95)[1:]) <= most


def test_the_bounds_are_of_these_units_and_do_not_allow_for_other_lots():
    own = rates_of(np.random.default_rng(2), 150, 1, lots=0.05)
    assert own.mean.mean() == pytest.approx(1, rel=0.02)
    assert share_inside(1, *own.bounds(0.95)) < 0.7


def test_a_rest_with_no_claim_gives_only_a_lower_bound():
    own, rest = (Running(*np.array([[mean], [mean / 100], [0.01]])) for mean in (0.2, 0))
    value, lower, upper = own.over(rest, 0.95)
    assert np.isnan([value, upper]).all() and lower > 4
