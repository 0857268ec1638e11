"""The derivatives of the usage rates' likelihood against differences, and its shortcuts against the long way."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.fleets import one_product
from claimcurve.simulation.truth import simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.model.fleet_fit import fit_intensities
from claimcurve.stats.usage import fleet_usage, rates
from claimcurve.stats.usage.grid import ClaimSets
from claimcurve.stats.usage.likelihood import UsageLikelihood

POINT = np.array([0.2, -0.1, 0.3, 0.15, 0.8, 0.4])


@pytest.fixture(scope="module")
def usage():
    """With two usage limits, and with unread units whose claims rule out the highest rates."""
    fleet = simulate(one_product(1500), 0).fleet()
    claims = replace(fleet.claims, usage=np.where(fleet.claims.unit % 2, np.nan, fleet.claims.usage))
    units = replace(fleet.units, usage_limit=np.where(np.arange(len(fleet.units.exit)) % 3, 60_000.0, 90_000.0))
    return fleet_usage.fit_usage(Exposure(replace(fleet, units=units, claims=claims)))


@pytest.fixture(scope="module")
def evidence(usage):
    return fleet_usage._evidence(usage.fleet, usage.grid.ages, usage.grid.classes, usage.cells, usage.read.of_unit)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "weibull", "uniform"])
@np.errstate(all="ignore")
def test_the_gradient_and_the_hessian_are_those_of_the_value(usage, evidence, family):
    family = rates._families(usage.read.of_unit[np.isfinite(usage.read.of_unit)])[family]
    likelihood = UsageLikelihood(UsageLikelihood(evidence, family).with_course(POINT), family)
    ahead, behind = ([likelihood(POINT + move) for move in step * np.eye(6)] for step in (1e-4, -1e-4))
    gradient, hessian = (np.array([a[n] - b[n] for a, b in zip(ahead, behind, strict=True)]) / 2e-4 for n in (0, 1))
    assert likelihood(POINT)[1] == pytest.approx(gradient, rel=1e-5, abs=1e-4)
    assert likelihood.hessian(POINT) == pytest.approx(hessian, rel=1e-5, abs=1e-3)


def test_sums_up_to_the_ceilings_are_those_of_a_loop(evidence):
    groups, random = evidence.groups, np.random.default_rng(0)
    values, amounts = random.random(groups.possible.shape), random.random(len(groups.kind))
    assert groups.top_cell.min() < groups.top_cell.max() == values.shape[1] - 1
    sums, by_rate = [], np.zeros(values.shape)
    for kind, top, amount in zip(groups.kind, groups.top_cell, amounts, strict=True):
        sums.append(values[kind, : top + 1].sum())
        by_rate[kind, : top + 1] += amount
    assert groups.up_to_ceilings(values) == pytest.approx(sums)
    assert groups.by_rate(amounts) == pytest.approx(by_rate)


def test_rises_by_age_alone_are_expected_as_any_others(usage):
    grid, rises = usage.grid, np.random.default_rng(0).random((2, usage.grid.ages.size))
    assert grid.expected_by_age(rises) == pytest.approx(grid.expected(rises[..., None] + 0 * grid.rates))


def test_the_modes_add_up_to_the_set_of_all_claims(usage):
    claims, table = usage.fleet.claims, fit_intensities(usage, 1, with_errors=False).table
    whole = ClaimSets.of_one(usage.grid, claims.age, usage.grid.place[claims.unit], claims.weight)
    assert table.read[0] == pytest.approx(whole.read[0])
    assert table.unread[0] == pytest.approx(whole.unread[0, table.unread_ages])
    for name in ("claims", "low", "high"):
        assert getattr(table.by_age, name)[0] == pytest.approx(getattr(whole.by_age, name)[0])
