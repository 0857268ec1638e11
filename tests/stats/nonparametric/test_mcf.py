import numpy as np
import pytest
from pytest import approx

from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.nonparametric.mcf import Events, mcf
from tests.stats.making import make_fleet, random_fleet


def slow_mcf(points, is_at_risk, claims):
    """Lawless and Nadeau as printed. `claims` are (unit, point, value), and `is_at_risk` is units × points."""
    residual, total, means, variances = np.zeros(len(is_at_risk)), 0.0, [], []
    for place, point in enumerate(points):
        at_risk = [unit for unit, row in enumerate(is_at_risk) if row[place]]
        amounts = {unit: sum(v for u, p, v in claims if u == unit and p == point) for unit in at_risk}
        rise = sum(amounts.values()) / len(at_risk) if at_risk else 0
        for unit in at_risk:
            residual[unit] += (amounts[unit] - rise) / len(at_risk)
        total += rise
        means.append(total)
        variances.append(sum(residual**2))
    return means, variances


def test_three_units_by_hand():
    # Age 2: 2 claims of unit 0 among 3 units, so M = 2/3 and the residuals are 4/9, -2/9, -2/9: 24/81.
    # Age 4: unit 2 has left; 1 claim among 2, so M = 7/6 and they are 7/36, 1/36, -8/36: 114/1296.
    fleet = make_fleet([(0, 5), (0, 5), (0, 3)], [(1, 4), (0, 2), (0, 2)])
    curve = mcf(Events.of(fleet, fleet.by_age))
    assert curve.mean == approx([0, 0, 2 / 3, 2 / 3, 7 / 6, 7 / 6])
    assert curve.variance == approx([0, 0, 24 / 81, 24 / 81, 114 / 1296, 114 / 1296])


def test_the_curve_stays_level_where_no_unit_is_at_risk():
    fleet = make_fleet([(0, 1), (4, 5)], [(0, 1), (1, 5)])
    assert fleet.by_age.at_risk.tolist() == [1, 1, 0, 0, 1, 1]
    assert mcf(Events.of(fleet, fleet.by_age)).mean.tolist() == [0, 1, 1, 1, 1, 2]


def test_counted_units_get_the_poisson_variance_without_overflow():
    fleet = make_fleet([(0, 2)], [(0, 1)] * 3, weight=[5e6], identified=False)
    assert mcf(Events.of(fleet, fleet.by_age)).variance[-1] == approx(3 / 25e12, abs=0)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("axis_name", ["age", "date", "events"])
def test_counts_and_costs_equal_a_slow_second_opinion(seed, axis_name):
    fleet = random_fleet(seed, dated=axis_name != "events")
    units, claims = fleet.units, fleet.claims
    axis = fleet.by_date if axis_name == "date" else fleet.by_age
    shift = units.start * (axis_name == "date")
    is_at_risk = [
        [(first < t if axis_name == "events" else first <= t) and t <= last for t in axis.points]
        for first, last in zip(units.entry + shift, units.exit + shift, strict=True)
    ]
    for values in (claims.weight, claims.cost):
        listed = list(zip(claims.unit, claims.age + shift[claims.unit], values, strict=True))
        means, variances = slow_mcf(axis.points, is_at_risk, listed)
        curve = mcf(Events.of(fleet, axis), values)
        assert curve.mean == approx(means)
        assert curve.variance == approx(variances, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("frailty", [0, 1.5])
def test_intervals_cover_the_true_curve(frailty):
    mode = ModeTruth("wear", shape=1.4, scale=200)
    truth = ProductTruth((mode,), units=400, selling_days=500, age_limit=365, frailty=frailty, mean_delay=0)
    true_mean, means, covered = (300.5 / 200) ** 1.4, [], 0
    for seed in range(600):
        fleet = simulate(truth, seed).fleet()
        curve = mcf(Events.of(fleet, fleet.by_age))
        mean, error = curve.mean[300], np.sqrt(curve.variance[300])
        covered += abs(np.log(mean / true_mean)) <= 1.96 * error / mean
        means.append(mean)
    assert np.mean(means) == approx(true_mean, rel=0.01)
    assert 0.92 <= covered / 600 <= 0.98
