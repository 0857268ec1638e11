import math
from random import Random

import pytest

from claimcurve.errors import NotEstimableError
from claimcurve.policies.burn_in import BurnInCosts, Repaired, Replaced
from claimcurve.policies.lifetime_shape import change_point, time_survived
from tests.policies.customers import assert_near_mean, bathtub_wait
from tests.policies.scenarios import BURN_IN, GAMMA_LIFE, named, of_lifetime, run_scenario

PARTS = [(0.4, 20), (3, 9)]
BATHTUB = named("bathtub", early_shape=0.4, early_scale=20, wear_shape=3, wear_scale=9)
COVER = named("gamma", shape=3, scale=1.5)
COSTS = BurnInCosts(unit_cost=20, setup_cost=1, cost_per_time=2, shop_failure_cost=15, field_failure_cost=90)
REPAIRS = named("exponential", mean=10)


def replaced(life=BATHTUB, cover=COVER, costs=COSTS, limit=math.inf):
    return Replaced(of_lifetime(life).few_users, costs, cover, limit)


def repaired(life=BATHTUB, cover=COVER, costs=COSTS, limit=math.inf, repairs=REPAIRS):
    fixed = min(costs.field_failure_cost, limit)
    paid = fixed + time_survived(repairs).up_to(limit - fixed)
    return Repaired(of_lifetime(life).paying(lambda *_: paid).population, costs, cover)


def optimum(plan):
    """The time, and the total cost with it and without."""
    time = plan.best_time()
    return time, plan.total_cost(time), plan.total_cost(0, set_up=False)


def burnt_in_unit(random, time):
    """The cost of making units until one survives the bench, and the life that it has left."""
    cost = 20 + 1
    while (life := bathtub_wait(random, PARTS, 0)) < time:
        cost += 2 * life + 15
    return cost + 2 * time, life - time


def replacing_customer(random, time, claim_cost):
    cover = random.gammavariate(3, 1.5)
    cost, age = burnt_in_unit(random, time)
    while age <= cover:
        making, life = burnt_in_unit(random, time)
        cost, age = cost + claim_cost(making), age + life
    return cost


def repairing_customer(random, time, claim_limit):
    end, cost, age = time + random.gammavariate(3, 1.5), 20 + 1 + 2 * time, 0
    while (age := age + bathtub_wait(random, PARTS, age)) <= end:
        cost += 15 if age < time else min(90 + random.expovariate(1 / 10), claim_limit)
    return cost


@pytest.mark.parametrize("limit", [math.inf, 100])
def test_a_replaced_product_matches_simulated_customers(limit):
    (time, cost, _), random = optimum(replaced(limit=limit)), Random(3)
    costs = [replacing_customer(random, time, lambda making: min(making + 90, limit)) for _ in range(40_000)]
    assert_near_mean(cost, costs)


@pytest.mark.parametrize("limit", [math.inf, 95, 60])
def test_a_repaired_product_matches_simulated_customers(limit):
    (time, cost, _), random = optimum(repaired(limit=limit)), Random(4)
    assert_near_mean(cost, [repairing_customer(random, time, limit) for _ in range(40_000)])


@pytest.mark.parametrize("limit", [math.inf, 100])
@pytest.mark.parametrize("product", [replaced, repaired])
def test_no_neighbour_costs_less(product, limit):
    time, cost, without = optimum(plan := product(limit=limit))
    assert 0 < time < change_point(BATHTUB)
    assert cost < without
    assert min(plan.total_cost(step * time) for step in (0.95, 1.05)) > cost


def test_a_falling_hazard_by_hand():
    # H = √t, cover 3, a claim costs 8 + 4: the cost is 11 + 2b + 2√b + 12 (√(b + 3) - √b), whose slope,
    # 2 + 1/√b + 6/√(b + 3) - 6/√b, is 0 at b = 1. There it is 11 + 2 + 2 + 12 = 27; with no burn-in, 10 + 12√3.
    costs, life = BurnInCosts(10, 1, 2, 2, 8), named("weibull", shape=0.5, scale=1)
    best = optimum(repaired(life, named("fixed", value=3), costs, repairs=named("fixed", value=4)))
    assert best == pytest.approx((1, 27, 10 + 12 * math.sqrt(3)), rel=1e-4)


@pytest.mark.parametrize(
    ("life", "age"),
    [
        # The slope of 0.5 t^-0.5 + 2t/16 is 0 where t^1.5 = 2.
        (named("bathtub", early_shape=0.5, early_scale=1, wear_shape=2, wear_scale=4), 2 ** (2 / 3)),
        # The Weibull extension turns at scale × (1/shape - 1)^(1/shape).
        (named("weibull_extension", rate=1e-5, scale=3000, shape=0.4), 3000 * 1.5**2.5),
        (named("exponential", mean=1e4), 0),
        (named("gamma", shape=1, scale=1e4), 0),
        (named("weibull", shape=1.001, scale=1e4), 0),
        (named("weibull", shape=0.999, scale=1e4), math.inf),
        (named("lognormal", median=1e4, sigma=2), math.inf),
    ],
)
def test_change_points(life, age):
    assert change_point(life) == pytest.approx(age, rel=1e-5)


def test_burn_in_can_pay_past_an_early_hump():
    # This hazard rises at first, but peaks within minutes: to all intents it falls.
    _, cost, without = optimum(replaced(named("lognormal", median=20, sigma=3.5)))
    assert cost < without


@pytest.mark.parametrize("unit", [1e-3, 8766])
def test_the_unit_of_age_changes_nothing(unit):
    def best(unit):
        costs, life = BurnInCosts(20, 1, 2 / unit, 15, 90), named("weibull", shape=0.4, scale=50 * unit)
        return optimum(replaced(life, named("fixed", value=3 * unit), costs))

    assert (best(unit)[0] / unit, best(unit)[1]) == pytest.approx(best(1)[:2], rel=1e-4)


def test_a_free_bench_and_a_falling_hazard_have_no_optimum():
    product = replaced(named("weibull", shape=0.5, scale=1), COVER, BurnInCosts(20, 1, 0, 0, 90))
    with pytest.raises(NotEstimableError, match="no finite optimum"):
        product.best_time()


def test_a_unit_that_only_wears_gets_no_burn_in(tmp_path):
    rows = run_scenario(tmp_path, GAMMA_LIFE + BURN_IN)("policy_burn_in")
    assert [(row["burn_in_time"], row["change_point"], row["worthwhile"]) for row in rows] == [(0, 0, False)] * 4


def test_a_dear_set_up_makes_the_best_time_not_worthwhile(tmp_path):
    life = '[lifetime]\ndistribution = "weibull"\nshape = 0.5\nscale = 30\n'
    results = run_scenario(tmp_path, life + BURN_IN.replace("setup_cost = 1", "setup_cost = 50"))
    assert len(results("policy_burn_in", worthwhile=False, change_point=None)) == 4
    for row in results("policy_burn_in"):
        curve = results("cost_by_burn_in", repairable=row["repairable"], warranty=row["warranty"])
        assert min(curve, key=lambda point: point["total_cost"])["burn_in_time"] == row["burn_in_time"] > 0


def test_endless_repairs_leave_the_other_product_standing(tmp_path):
    life = '[lifetime]\ndistribution = "weibull_extension"\nrate = 0.05\nscale = 5\nshape = 1.5\n'
    results = run_scenario(tmp_path, life + BURN_IN.replace('"fixed", value = 4', '"exponential", mean = 4'))
    assert {row["repairable"] for row in results("policy_burn_in")} == {False}
    assert "no finite value" in results.status("policy_burn_in")[1]
