"""The first release's policies still answer, and as today's engine does. They share little code with it."""

import pytest

from claimcurve.policies.burn_in import BurnInCosts
from claimcurve.policies.pro_rata import Demand, Repair, best_offer
from claimcurve.policies.servicing import Corner, Prorated
from claimcurve.stats.intensity.forms import Intensity, TimeScale
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.policies.scenarios import BURN_IN, GAMMA_LIFE, WEARING_FLEET, named, run_scenario

pytestmark = pytest.mark.filterwarnings("ignore:claimcurve:DeprecationWarning")
WEAR, RATES = Intensity("linear_scale", {"shape": 2.5, "a0": 5, "a1": 0.3}), named("uniform", low=1, high=5)


@pytest.mark.parametrize(
    ("price", "key"),
    [
        (1, "repair_cost = 1"),
        (Prorated(0.8, (2, 3, 5), (Corner(1, 4), Corner(3, 7))), "prorated = { factor = 0.8, costs = [2, 3, 5] }"),
    ],
    ids=["flat", "prorated"],
)
def test_servicing_and_expected_claims(tmp_path, price, key):
    from claimcurve.policies.expected_claims import expected_claims
    from claimcurve.policies.servicing import Servicing
    from claimcurve.policies.servicing_search import best_windows

    policy = f"[policy.servicing]\nreplace_cost = 1.7\nregions = [[1, 4], [3, 7]]\n{key}"
    now, old = run_scenario(tmp_path, WEARING_FLEET + policy), Servicing([WEAR], RATES, Corner(4, 12), 1.7, price)
    costs = {(row["strategy"], row["layout"]): row["cost_per_unit"] for row in now("policy_servicing")}
    assert [costs["always_repair", None], costs["always_replace", None], costs["A", "free"]] == pytest.approx(
        [old.always_repair().cost, old.always_replace().cost, old.with_window(best_windows(old).free).cost], rel=1e-4
    )
    assert now("expected_cost")[0]["claims_per_unit"] == pytest.approx(expected_claims(WEAR, RATES, 4, 12))


def test_a_models_estimate_warns_and_answers():
    model = ProductModel(RATES, (ModeModel("pump", WEAR),))
    with pytest.warns(DeprecationWarning, match="ProductModel.estimate is superseded by"):
        assert model.estimate(lambda intensity, _: intensity.cumulative(5, 0)).values == pytest.approx([1])


def test_burn_in(tmp_path):
    from claimcurve.policies.burn_in import NonRepairable, Repairable

    now = run_scenario(tmp_path, GAMMA_LIFE.replace("shape = 2", "shape = 0.5") + BURN_IN)("policy_burn_in")
    terms = named("gamma", shape=0.5, scale=10), named("fixed", value=4), BurnInCosts(20, 1, 2, 15, 90)
    products = NonRepairable(*terms), Repairable(*terms, named("exponential", mean=10))
    old = [product.best(limit).total_cost for product in products for limit in (float("inf"), 100)]
    assert [row["total_cost"] for row in now] == pytest.approx(old, rel=1e-5)


def test_pro_rata_and_equal_risk():
    from claimcurve.policies.equal_risk import age_at_risk, claim_risk
    from claimcurve.policies.pro_rata import sales_cycle

    cycle = sales_cycle(named("gamma", shape=2, scale=10), 10, 10, Repair(5, 0.5))
    assert best_offer(cycle, Demand(1e6, 3, 0.5, 2)).profit_rate == pytest.approx(80.822, abs=5e-4)
    engine = [TimeScale(0.831, 8007, 3.09)]
    assert claim_risk(engine, 0.375, 6000) == pytest.approx(0.0417, abs=5e-5)
    assert age_at_risk(engine, 0.375, 0.03) == pytest.approx(5382.17, rel=1e-5)
