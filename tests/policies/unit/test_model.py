"""The model of a unit: by hand, as tables against its closed form, and with its errors against the delta method."""

import math
from dataclasses import replace

import numpy as np
import pytest

from claimcurve.policies.burn_in import BurnInCosts, Repaired, Replaced
from claimcurve.policies.contracts import contract_costs
from claimcurve.policies.equal_risk import equal_risk_ages
from claimcurve.policies.pricer import claims_under, cost_under
from claimcurve.policies.pro_rata import Repair, cycle_of
from claimcurve.policies.regions import SHAPES, Regions
from claimcurve.policies.servicing import Corner, Prorated, RepairOrReplace, Window
from claimcurve.policies.unit.sources import unit_of
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.intensity.forms import Intensity, Variant
from claimcurve.stats.model.product_model import ModeModel, ProductModel, Repairs
from tests.policies.customers import assert_near_mean
from tests.policies.scenarios import named

WEAR = Intensity("linear_scale", {"shape": 3, "a0": 4, "a1": 1})
EARLY = Intensity("age_only", {"shape": 0.5, "a0": 9})
STEADY = Intensity("age_only", {"shape": 1, "a0": 2})
RATES = named("lognormal", median=1, sigma=0.4)
WINDOW = Window(Corner(1, 1.2), Corner(2.2, 3))


def fitted(intensity, name="pump", cost=100, error=0.1):
    """With one error, in its level."""
    higher = replace(intensity, parameters=intensity.parameters | {"a0": intensity.parameters["a0"] / 1.0001})
    reach = error / (1.0001 ** intensity.parameters["shape"] - 1)
    return ModeModel(name, intensity, cost, own_errors=(Variant(higher, reach),))


def unit(*modes, limits=(3, 4), rates=RATES, covers=None, oldest_age=3, **more):
    return unit_of(ProductModel(rates, modes, oldest_age=oldest_age, **more), Contract(Limits(*limits), covers or {}))


def window_cost(model, prorated=None):
    return RepairOrReplace(model.users_under([*WINDOW, Corner(3, 4)]), 250, prorated).with_window(WINDOW)


def sales_cycle(model, degree):
    cycle = cycle_of(model.few_users, 2, 10, Repair(1, degree))
    return cycle.expected_failures, cycle.length, float(cycle.share_paid(0.5))


QUESTIONS = {
    "price": lambda model: model.population.cost(model.population.ends(2.5, 3)) @ model.population.shares,
    "equal risk": lambda model: equal_risk_ages(model.users(np.array([0.5, 2]), np.ones(2) / 2), 0.6),
    "window": window_cost,
    "prorated window": lambda model: window_cost(model, Prorated(1, (200, 300, 400), WINDOW)),
    "always replace": lambda model: RepairOrReplace(model.few_users, 1).all_replacements(),
    "burn-in, repaired": lambda model: Repaired(model.population, BurnInCosts(0, 1, 2, 5, 0)).total_cost(0.1),
    "burn-in, replaced": lambda model: Replaced(model.few_users, BurnInCosts(9, 1, 2, 5, 50)).total_cost(0.1),
    "cycle, replaced": lambda model: sales_cycle(model, 0),
    "cycle, overhauled": lambda model: sales_cycle(model, 0.5),
    "cycle, repaired": lambda model: sales_cycle(model, 1),
}


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_fit_answers_as_the_same_model_does_where_it_is_stated(question):
    modes = fitted(WEAR), fitted(EARLY, "seal", 30)
    of_fit, as_stated = unit(*modes), unit(*modes, oldest_age=None)
    assert of_fit.population.variations and not as_stated.population.variations
    assert QUESTIONS[question](of_fit) == pytest.approx(QUESTIONS[question](as_stated), rel=0.005)


def test_a_contract_worked_by_hand():
    # Half a claim a year; a unit that had 3 where 1.5 were expected is 1.6 times as frail as most.
    users = unit(fitted(STEADY), limits=(3, np.inf), rates=None, frailty=1.0).population
    costs, _ = contract_costs(users, np.array([3.0, 2]), np.array([2.0]), np.array([3.0]))
    assert costs[0].ravel() == pytest.approx([100, 50])
    assert costs[1].ravel()[0] == pytest.approx(160)


def test_the_shapes_worked_by_hand_with_a_modes_own_cover():
    def cost(shape, **more):
        users = unit(fitted(STEADY), limits=(3, 2), rates=named("fixed", value=2), **more).population
        return users.cost(Regions(users).ends(shape, Limits(3, 2)))[0]

    assert [cost(shape) for shape in SHAPES] == pytest.approx([50, 150, 75, 37.5])
    assert cost("strip", covers={"pump": Limits(0.5, np.nan)}) == pytest.approx(25)


def test_a_shape_that_is_a_rectangle_costs_what_those_limits_do():
    # The battery has its own age limit, and the product's usage limit, whatever that becomes.
    users = unit(fitted(WEAR, "battery"), fitted(STEADY), covers={"battery": Limits(5, np.nan)}).population
    by_age_alone = Regions(users).ends("triangle", Limits(2, np.inf), 0.9)
    assert users.cost(by_age_alone) == pytest.approx(users.cost(users.ends(1.8, np.inf)))


def test_errors_by_hand():
    # 1.5 claims of each mode, each level known to 10%; and the pump's 100 a claim to 5%.
    pump = replace(fitted(STEADY), mean_cost_error=5)
    users = unit(pump, fitted(STEADY, "seal", 20), limits=(3, np.inf), rates=None).population
    assert np.linalg.norm(claims_under(users, users.ends()).errors) == pytest.approx(math.hypot(0.15, 0.15))
    assert np.linalg.norm(cost_under(users, users.ends()).errors) == pytest.approx(math.hypot(15, 7.5, 3), rel=0.005)
    # A first failure by age 3 has the chance 1 - exp(-3), whose slope in the hazard is exp(-3).
    risk = users.uncertain(lambda each: -np.expm1(-each.first_hazard(each.ends())))
    assert np.linalg.norm(risk.errors) == pytest.approx(math.exp(-3) * math.hypot(0.15, 0.15), rel=0.01)


@pytest.mark.parametrize("limits", [(0.3, 1), (3, 4), (6, 20)])
def test_many_modes_errors_fit_into_a_few(limits):
    random = np.random.default_rng(0)
    modes = [
        fitted(Intensity("linear_scale", {"shape": shape, "a0": 30, "a1": a1}), str(shape), cost, error)
        for shape, a1, cost, error in random.uniform([0.4, 0, 10, 0.05], [4, 2, 900, 0.4], (60, 4))
    ]
    model = unit(*modes)
    users = model.population
    each = [cost_under(own, own.ends(*limits)) for own in map(model.of_mode, model.names)]
    total = cost_under(users, users.ends(*limits))
    assert len(total.errors) < 15
    assert total.value == pytest.approx(sum(own.value for own in each), rel=1e-12)
    assert np.linalg.norm(total.errors) == pytest.approx(np.linalg.norm([own.errors for own in each]), rel=0.005)


@pytest.mark.parametrize(("degree", "frailty"), [(1, 1.0), (0.4, 0.0), (0.4, 0.6)])
def test_a_window_costs_what_frail_and_imperfectly_repaired_units_do(degree, frailty):
    random, size, shape = np.random.default_rng(1), 200_000, 3

    def run(opens, closes, until):
        """Each unit's cost, failure by failure, of a part with the hazard (age / 1.5) ** 3."""
        frailties = random.gamma(1 / frailty, frailty, (2, size)) if frailty else np.ones((2, size))
        cost, now, born = np.zeros((3, size))
        while (now <= until).any():
            age, own = degree * (now - born) / 1.5, np.maximum(frailties[1 * (born > 0), np.arange(size)], 1e-12)
            now = now + 1.5 * ((age**shape + random.exponential(size=size) / own) ** (1 / shape) - age)
            is_new = (born == 0) & (now > opens) & (now <= closes)
            cost, born = cost + (now <= until) * np.where(is_new, 250, 100), np.where(is_new, now, born)
        return cost

    # The mean claims that such repairs leave are what a fit would have found.
    ages = np.array([1.5, 3])
    claims = np.array([run(9, 9, age).mean() / 100 for age in ages])
    power = np.log2(claims[1] / claims[0])
    mean = Intensity("age_only", {"shape": power, "a0": 3 / claims[1] ** (1 / power)})
    repairs = (Repairs("pump", degree, degree, degree, shape, frailty, is_imperfect=degree < 1),)
    users = unit(fitted(mean), limits=(3, np.inf), rates=None, frailty=frailty, repairs=repairs).even_users
    servicing = RepairOrReplace(users, 250)
    found = servicing.all_repairs() + servicing.with_window(Window(Corner(1, np.inf), Corner(2.2, np.inf)))[0]
    if degree == 1:
        assert_near_mean(found, run(1, 2.2, 3)[:50_000])
    assert found == pytest.approx(run(1, 2.2, 3).mean(), rel=0.015)


def test_ages_that_all_users_share_give_what_their_own_would():
    users = unit(fitted(WEAR), fitted(EARLY, "seal", 30)).few_users
    shared = users.alike(np.array([0, 0.01, 1.3, 3, 1e4])[:, None])
    assert users.cost(shared).tolist() == users.cost(shared.copy()).tolist()
