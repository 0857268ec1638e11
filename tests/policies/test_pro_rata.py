import math
import statistics
from random import Random

import pytest
from scipy import integrate

from claimcurve.errors import NotEstimableError
from claimcurve.policies.lifetime_shape import age_of_max_residual_life
from claimcurve.policies.pro_rata import Demand, Repair, best_offer
from tests.policies.customers import assert_near_mean, failures_through
from tests.policies.scenarios import GAMMA_LIFE, PRO_RATA, named, run_scenario, sales_cycle

BATHTUB = named("bathtub", early_shape=0.5, early_scale=30, wear_shape=2.5, wear_scale=8)
DEMAND = Demand(scale=1e5, price_elasticity=2.5, period_elasticity=0.7, period_offset=1)


@pytest.mark.parametrize("degree", [0, 0.5, 1])
def test_a_constant_hazard_by_hand(degree):
    # With mean life 10, every repair is alike: M(5) = 1/2, so the unit costs 10 + 4/2 = 12, and the cycle is 5 + 10.
    cycle = sales_cycle(named("exponential", mean=10), 5, 10, Repair(4, degree))
    assert (cycle.expected_failures, cycle.unit_cost, cycle.length) == pytest.approx((0.5, 12, 15))
    # The best T has b/(T + k) = a (1/T - G/A). At T = 10, G/A = 1/(10 (e - 1)); take a = 2 and k = 10, and solve for b.
    offer = best_offer(cycle, Demand(1, 2, 4 * (1 - 1 / (math.e - 1)), 10))
    assert offer.period == pytest.approx(10, rel=1e-4)
    assert offer.price == pytest.approx(2 * 12 / (1 - 1 / math.e), rel=1e-4)


@pytest.mark.parametrize("degree", [0, 0.4, 1])
def test_profit_matches_simulated_customers(degree):
    cycle, random = sales_cycle(BATHTUB, 5, 10, Repair(3, degree)), Random(2)
    offer = best_offer(cycle, DEMAND)
    margins, lengths = [], []
    for _ in range(40_000):
        repairs, next_failure = failures_through(random, [(0.5, 30), (2.5, 8)], degree, 5)
        rebate = offer.price * max(0, 1 - (next_failure - 5) / offer.period)
        margins.append(offer.price - rebate - 10 - 3 * repairs)
        lengths.append(next_failure)
    sales_rate = 1e5 * offer.price**-2.5 * (offer.period + 1) ** 0.7 / statistics.fmean(lengths)
    assert_near_mean(cycle.length, lengths)
    assert_near_mean(offer.profit_rate, [sales_rate * margin for margin in margins])


@pytest.mark.parametrize("degree", [0, 0.4, 1])
def test_no_neighbour_earns_more(degree):
    cycle = sales_cycle(BATHTUB, 5, 10, Repair(3, degree))
    offer = best_offer(cycle, DEMAND)
    for step in (0.99, 1.01):
        period = step * offer.period
        assert cycle.profit_rate(DEMAND, step * offer.price, offer.period) < offer.profit_rate
        assert cycle.profit_rate(DEMAND, cycle.best_price(DEMAND, period), period) < offer.profit_rate


@pytest.mark.parametrize("free_period", [0.01, 3, 40])
@pytest.mark.parametrize(
    "life",
    [
        named("uniform", low=0, high=10),
        named("weibull", shape=0.15, scale=5),
        named("weibull", shape=8, scale=5),
        named("lognormal", median=5, sigma=3),
    ],
    ids=["bounded", "early", "sharp", "long_tailed"],
)
def test_a_cycle_of_replacements_obeys_walds_identity(life, free_period):
    cycle = sales_cycle(life, free_period, 10, Repair(3, 0))
    assert cycle.length == pytest.approx(life.mean * (1 + cycle.expected_failures), rel=5e-5)


def test_a_profit_that_underflows_picks_no_winner():
    with pytest.raises(NotEstimableError, match="too small or too large"):
        best_offer(sales_cycle(BATHTUB, 5, 10, Repair(3, 1)), Demand(1, 900, 0.5, 1))


@pytest.mark.parametrize("unit", [1e-4, 365.25, 1e7])
def test_the_unit_of_age_changes_nothing(unit):
    def offer(unit):
        cycle = sales_cycle(named("weibull", shape=0.7, scale=40 * unit), 3 * unit, 10, Repair(3, 0.4))
        return best_offer(cycle, Demand(1, 2.5, 0.7, unit))

    assert (offer(unit).price, offer(unit).period / unit) == pytest.approx((offer(1).price, offer(1).period), rel=1e-4)


@pytest.mark.parametrize("demand", [Demand(1, 3, 0, 0), Demand(1, 3, 0.1, 50)])
def test_no_pro_rata_period_can_be_best(demand):
    offer = best_offer(sales_cycle(BATHTUB, 5, 10, Repair(0, 1)), demand)
    assert (offer.period, offer.price) == (0, 15)  # the price is a/(a - 1) × 10


def test_max_residual_life_is_where_it_meets_the_inverse_hazard():
    age = age_of_max_residual_life(BATHTUB)
    left = integrate.quad(BATHTUB.survival, age, math.inf)[0] / BATHTUB.survival(age)
    assert left * BATHTUB.hazard(age) == pytest.approx(1, rel=1e-4)
    assert left > BATHTUB.mean


@pytest.mark.parametrize("life", [named("weibull", shape=2, scale=5), named("exponential", mean=1e4)])
def test_max_residual_life_is_at_sale_unless_the_hazard_falls(life):
    assert age_of_max_residual_life(life) == 0


@pytest.mark.parametrize("life", [named("weibull", shape=0.99, scale=1e4), named("gamma", shape=0.5, scale=1)])
def test_a_residual_life_that_keeps_growing_has_no_maximum(life):
    with pytest.raises(NotEstimableError, match="no finite maximum"):
        age_of_max_residual_life(life)


def test_the_surroundings_peak_at_the_optimum(tmp_path):
    results = run_scenario(tmp_path, GAMMA_LIFE + PRO_RATA)
    for row in results("policy_pro_rata"):
        peak = max(results("profit_by_offer", repair=row["repair"]), key=lambda point: point["profit_rate"])
        assert peak == pytest.approx({column: row[column] for column in peak})
    assert results.one("policy_pro_rata", is_best=True)["repair"] == "minimal"


def test_demand_that_outgrows_the_price_has_no_optimum(tmp_path):
    results = run_scenario(tmp_path, GAMMA_LIFE + PRO_RATA.replace("period_elasticity = 0.6", "period_elasticity = 3"))
    assert results("policy_pro_rata") == []
    assert "no finite optimum" in results.status("policy_pro_rata")[1]
    assert "period_elasticity" in results.one("warnings")["message"]


def test_only_the_repairs_with_costs_are_compared(tmp_path):
    results = run_scenario(tmp_path, GAMMA_LIFE + PRO_RATA.replace("repair_degree = 0.3", ""))
    assert [row["repair"] for row in results("policy_pro_rata")] == ["replace", "minimal"]
    assert "set repair_degree in [policy.pro_rata]" in results.status("policy_pro_rata")[1]


def test_the_free_period_defaults_to_the_age_limit(tmp_path):
    text = GAMMA_LIFE + PRO_RATA.replace("free_period = 8", "")
    assert "[policy.pro_rata]: free_period" in run_scenario(tmp_path, text).status("policy_pro_rata")[1]
    rows = run_scenario(tmp_path, text + "[warranty]\nage_limit = 6\n")("policy_pro_rata")
    assert {row["free_period"] for row in rows} == {6}
