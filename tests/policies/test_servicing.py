import math
from itertools import product
from random import Random

import pytest

from claimcurve.policies.servicing import Corner, Prorated, RepairOrReplace, Window
from claimcurve.policies.servicing_search import search_windows
from claimcurve.stats.intensity.forms import Intensity
from tests.policies.customers import assert_near_mean, bathtub_wait, weibull_wait
from tests.policies.scenarios import WEARING_FLEET, named, of_intensities, run_scenario

WARRANTY, REGIONS = Corner(4, 12), (Corner(1, 4), Corner(3, 7))
RATES = named("uniform", low=1, high=5)
PRORATED = Prorated(0.8, (2, 3, 5), REGIONS)


class Servicing:
    """The costs of a stated model, whose repairs have a flat price or are prorated."""

    def __init__(self, intensities, rates, warranty, replace_cost, repair_cost):
        self.prorated = repair_cost if isinstance(repair_cost, Prorated) else None
        self.unit = of_intensities(intensities, rates, warranty, 0 if self.prorated else repair_cost)
        self.replace_cost, self.corners = replace_cost, (warranty, *REGIONS * bool(self.prorated))
        self.always_repair = self.under().all_repairs()

    def under(self, *corners):
        return RepairOrReplace(self.unit.users_under((*corners, *self.corners)), self.replace_cost, self.prorated)

    def always_replace(self):
        return self.replace_cost * self.under().all_replacements()

    def cost(self, window):
        return self.always_repair + self.under(*window).with_window(window)[0]

    def best(self):
        return search_windows(RepairOrReplace(self.unit.even_users, self.replace_cost, self.prorated), self.cost)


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
    assert_near_mean(servicing(shape, repair_cost).cost(window), costs)


@pytest.mark.parametrize("shape", [0.5, 2.5])
def test_always_replacing_matches_simulated_customers(shape):
    random = Random(6)
    assert_near_mean(servicing(shape, 1).always_replace(), [customer(random, shape, 1, None) for _ in range(25_000)])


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
        assert_near_mean(Servicing(intensities, RATES, Corner(4, 99), 3, 1).cost(window), costs)


def test_a_constant_intensity_by_hand():
    # One failure a year for 4 years, at 2 each. A new unit is no better, so a window of one year adds 5 - 2 with
    # chance 1 - 1/e.
    steady = Servicing([Intensity("linear", {"theta": [1, 0, 0, 0]})], named("fixed", value=1), WARRANTY, 5, 2)
    outlay = steady.under().with_window(Window(Corner(1, 12), Corner(2, 12)))
    assert (steady.always_repair, steady.always_replace()) == pytest.approx((8, 20))
    assert outlay == pytest.approx((3 * (1 - 1 / math.e), 1 - 1 / math.e))


@pytest.mark.parametrize("repair_cost", [1, PRORATED], ids=["flat", "prorated"])
def test_no_neighbouring_window_costs_less(repair_cost):
    problem = servicing(2.5, repair_cost)
    best = problem.best()
    least = problem.cost(best.free)
    assert least <= problem.cost(best.restricted) < problem.always_repair
    assert least <= problem.cost(best.to_the_end)
    assert best.restricted.opens.usage / best.restricted.opens.age == pytest.approx(
        best.restricted.closes.usage / best.restricted.closes.age
    )
    for steps in product((0.93, 1.07), repeat=4):
        moved = [min(step * now, most) for step, now, most in zip(steps, sum(best.free, ()), WARRANTY * 2, strict=True)]
        assert problem.cost(Window(Corner(*moved[:2]), Corner(*moved[2:]))) > least


@pytest.mark.parametrize(("shape", "replace_cost"), [(0.7, 1.7), (1, 1), (2.5, 30)])
def test_never_replacing_can_be_best(shape, replace_cost):
    best = servicing(shape, 1, replace_cost).best()
    assert best.free == best.restricted == best.to_the_end == Window(WARRANTY, WARRANTY)


@pytest.mark.parametrize("limits", [(3, 60), (3, math.inf), (math.inf, 60)])
def test_days_and_km_give_what_years_and_thousands_do(limits):
    def least_cost(year, thousand):
        rates = named("lognormal", median=20 * thousand / year, sigma=0.5)
        intensity = Intensity("power", {"shape": 2.5, "a0": 2.5 * year, "a1": 0.6, "r0": rates.median})
        problem = Servicing([intensity], rates, Corner(limits[0] * year, limits[1] * thousand), 1.5, 1)
        cost = problem.cost(problem.best().free)
        assert cost < 0.97 * problem.always_repair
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
