"""The papers' own examples, at the values that docs/methods/policies.md gives for them."""

import pytest

from claimcurve.policies.equal_risk import risk_under
from claimcurve.policies.lifetime_shape import age_of_max_residual_life
from claimcurve.policies.pro_rata import Demand, Repair, best_offer
from claimcurve.stats.intensity.forms import Intensity, TimeScale
from tests.policies.scenarios import expected_claims, named, of_time_scales, sales_cycle

REPAIRS = [Repair(12, 0), Repair(2, 1), Repair(5, 0.5)]


def profits(life, free_period, price_elasticity):
    demand = Demand(1e6, price_elasticity, 0.5, 2)
    return [best_offer(sales_cycle(life, free_period, 10, repair), demand).profit_rate for repair in REPAIRS]


def test_gertsbakh_and_kordonskys_typical_engine():
    users = of_time_scales([TimeScale(0.831, 8007, 3.09)], [0.375])
    assert risk_under(users, users.alike(6000)) == pytest.approx([0.0417], abs=5e-5)


@pytest.mark.parametrize(("a1", "claims"), [(0.5, 2.957), (1, 2.955), (1.5, 3.311), (2, 4.131)])
def test_baik_and_jos_third_model(a1, claims):
    intensity = Intensity("power", {"shape": 2, "a0": 2.5, "a1": a1, "r0": 2})
    assert expected_claims(intensity, named("beta", a=1, b=3, low=1, high=5), 5, 10) == pytest.approx(claims, abs=5e-4)


def test_jayaramans_table_4_1():
    assert profits(named("gamma", shape=2, scale=10), 10, 3) == pytest.approx([59.775, 94.317, 80.822], abs=5e-4)


def test_jayaramans_table_4_2():
    life = named("weibull_extension", rate=0.02, scale=100, shape=0.8)
    assert profits(life, age_of_max_residual_life(life), 2.5) == pytest.approx([275.8, 362.4, 332.5], abs=0.05)
