import math
from itertools import product
from random import Random

import numpy as np
import pytest

from claimcurve.policies.servicing import Corner, Prorated, Servicing, Window
from claimcurve.policies.servicing_search import best_windows
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.power_sums import PowerSum
from tests.policies.customers import assert_near_mean, bathtub_wait, weibull_wait
from tests.policies.scenarios import WEARING_FLEET, named, run_scenario

WARRANTY, REGIONS = Corner(4, 12), (Corner(1, 4), Corner(3, 7))
RATES = named("uniform", low=1, high=5)
PRORATED = Prorated(0.8, (2, 3, 5), REGIONS)


def servicing(shape, repair_cost, replace_cost=1.7):
    intensity = Intensity("linear_scale", {"shape": shape, "a0": 5, "a1": 0.3})
    return Servicing([intensity], RATES, WARRANTY, replace_cost, repair_cost)


def customer(random, shape, repair_cost, window):
    """The cost of one customer. With no window, every failure gets a new unit."""
    rate = random.uniform(1, 5)
    cost, age, born = 0, 0, 0

    def inside(corner):
        return age <= corner.age and rate * age <= corner.usage

    while True:
        age += weibull_wait(random, shape, 5 / (1 + 0.3 * rate), age - born)
        if not inside(WARRANTY):
            return cost
        if window is None or (born == 0 and inside(window.closes) and not inside(window.opens)):
            cost, born = cost + 1.7, age
        elif repair_cost is PRORATED:
            corner, price = next(pair for pair in zip((*REGIONS, WARRANTY), (2, 3, 5), strict=True) if inside(pair[0]))
            cost += 0.8 * price * (age / corner.age) * (rate * age / corner.usage)
        else:
            cost += repair_cost


@pytest.mark.parametrize("shape", [0.5, 2.5])
@pytest.mark.parametrize("repair_cost", [1, PRORATED], ids=["flat", "prorated"])
@pytest.mark.parametrize(
    "window",
    [Window(*REGIONS), Window(REGIONS[1], WARRANTY), Window(Corner(0, 0), Corner(2, 9)), Window(WARRANTY, WARRANTY)],
    ids=["A", "B", "from_sale", "never"],
)
def test_cost_matches_simulated_customers(shape, repair_cost, window):
    random = Random(5)
    costs = [customer(random, shape, repair_cost, window) for _ in range(25_000)]
    assert_near_mean(servicing(shape, repair_cost).with_window(window).cost, costs)


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_always_replacing_matches_simulated_customers(shape):
    random = Random(6)
    assert_near_mean(
        servicing(shape, 1).always_replace().cost, [customer(random, shape, 1, None) for _ in range(25_000)]
    )


def test_a_new_unit_starts_every_mode_afresh():
    # Λ = t/2 + t²/4 + t³/8, as three modes and as one polynomial with a mode beside it.
    modes = [Intensity("age_only", {"shape": shape, "a0": 2}) for shape in (1, 2, 3)]
    together = [Intensity("linear", {"theta": [0.5, 0, 0.5, 0]}), modes[2]]
    random, window, costs = Random(7), Window(Corner(1, 99), Corner(2.5, 99)), []
    for _ in range(10_000):
        cost, age, born = 0, 0, 0
        while (age := age + bathtub_wait(random, [(1, 2), (2, 2), (3, 2)], age - born)) <= 4:
            cost, born = (cost + 3, age) if born == 0 and 1 < age <= 2.5 else (cost + 1, born)
        costs.append(cost)
    for intensities in (modes, together):
        assert_near_mean(Servicing(intensities, RATES, Corner(4, 99), 3, 1).with_window(window).cost, costs)


def test_many_modes_are_shared_among_few_powers_with_little_loss():
    powers, ages = np.geomspace(0.4, 5, 100), np.linspace(0, 3, 31)
    claims = PowerSum.of(np.array(3.0), [(np.array(0.01), power) for power in powers])
    exact = 0.01 * np.sum((ages[:, None] / 3) ** powers, axis=1)
    assert len(claims.powers) < 10
    assert claims.at(ages) == pytest.approx(exact, abs=0.003)
    assert claims.at(ages)[-1] == pytest.approx(1)
    assert claims.inverse(claims.at(ages)) == pytest.approx(ages)


def test_a_constant_intensity_by_hand():
    # One failure a year for 4 years, at 2 each. A new unit is no better, so a window of one year adds 5 - 2 with
    # chance 1 - 1/e.
    steady = Servicing([Intensity("linear", {"theta": [1, 0, 0, 0]})], named("fixed", value=1), WARRANTY, 5, 2)
    outlay = steady.with_window(Window(Corner(1, 12), Corner(2, 12)))
    assert (steady.always_repair().cost, steady.always_replace().cost) == pytest.approx((8, 20))
    assert (outlay.cost, outlay.replacements) == pytest.approx((8 + 3 * (1 - 1 / math.e), 1 - 1 / math.e))


@pytest.mark.parametrize("repair_cost", [1, PRORATED], ids=["flat", "prorated"])
def test_no_neighbouring_window_costs_less(repair_cost):
    problem = servicing(2.5, repair_cost)
    best = best_windows(problem)
    least = problem.with_window(best.free).cost
    assert least <= problem.with_window(best.restricted).cost < problem.always_repair().cost
    assert least <= problem.with_window(best.to_the_end).cost
    assert best.restricted.opens.usage / best.restricted.opens.age == pytest.approx(
        best.restricted.closes.usage / best.restricted.closes.age
    )
    for steps in product((0.93, 1.07), repeat=4):
        moved = [min(step * now, most) for step, now, most in zip(steps, sum(best.free, ()), WARRANTY * 2, strict=True)]
        assert problem.with_window(Window(Corner(*moved[:2]), Corner(*moved[2:]))).cost > least


@pytest.mark.parametrize(("shape", "replace_cost"), [(0.7, 1.7), (1, 1), (2.5, 30)])
def test_never_replacing_can_be_best(shape, replace_cost):
    best = best_windows(servicing(shape, 1, replace_cost))
    assert best.free == best.restricted == best.to_the_end == Window(WARRANTY, WARRANTY)


@pytest.mark.parametrize("limits", [(3, 60), (3, math.inf), (math.inf, 60)])
def test_days_and_km_give_what_years_and_thousands_do(limits):
    def least_cost(year, thousand):
        rates = named("lognormal", median=20 * thousand / year, sigma=0.5)
        intensity = Intensity("power", {"shape": 2.5, "a0": 2.5 * year, "a1": 0.6, "r0": rates.median})
        problem = Servicing([intensity], rates, Corner(limits[0] * year, limits[1] * thousand), 1.5, 1)
        cost = problem.with_window(best_windows(problem).free).cost
        assert cost < 0.97 * problem.always_repair().cost
        return cost

    assert least_cost(365.25, 1000) == pytest.approx(least_cost(1, 1), rel=1e-6)


def test_the_rows_and_their_surroundings(tmp_path):
    policy = "[policy.servicing]\nreplace_cost = 1.7\nrepair_cost = 1\nregions = [[1, 4], [3, 7]]\n"
    results = run_scenario(tmp_path, WEARING_FLEET + policy)
    rows, best = results("policy_servicing"), results.one("policy_servicing", is_best=True)
    assert {(row["strategy"], row["layout"]) for row in rows} == {
        ("always_repair", None),
        ("always_replace", None),
        *product("AB", ("stated", "restricted", "free")),
    }
    assert best["cost_per_unit"] == min(row["cost_per_unit"] for row in rows)
    for edge in ("opens", "closes"):
        floor = min(results("cost_by_window", edge=edge), key=lambda point: point["cost_per_unit"])
        assert (floor["factor"], floor["cost_per_unit"]) == (1, best["cost_per_unit"])


def test_without_usage_rates_the_window_is_by_age(tmp_path):
    model = '[warranty]\nage_limit = 4\nusage_limit = 2\n[intensity]\nform = "age_only"\nshape = 3\na0 = 2.5\n'
    results = run_scenario(tmp_path, model + "[policy.servicing]\nreplace_cost = 2\nrepair_cost = 1\n")
    best = results.one("policy_servicing", is_best=True)
    assert (best["strategy"], best["usage_1"], best["usage_2"]) == ("A", None, None)
    # The window closes where a new unit stops paying: (4/2.5)³ - (y/2.5)³ - ((4 - y)/2.5)³ = 2 - 1.
    assert best["age_2"] == pytest.approx(2 + math.sqrt(4 - 2.5**3 / 12), rel=2e-3)
    assert "by age alone" in results.status("policy_servicing")[1]
