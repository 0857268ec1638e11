import pytest

from claimcurve.results.recommendations import recommendations
from tests.policies.scenarios import BURN_IN, GAMMA_LIFE, PRO_RATA, WEARING_FLEET, run_scenario

REPAIRING = {"strategy": "always_repair", "cost_per_unit": 200, "is_best": False}


def sentence(table, rows, age_unit="days", **units):
    tables = {
        "products": [{"product": "van", "age_unit": age_unit, **units}],
        table: [{"product": "van", "extrapolated": False} | row for row in rows],
    }
    ((product, text),) = recommendations(lambda name: tables.get(name, []))
    assert product == "van"
    return text


def window(strategy, *corners):
    limits = dict(zip(("age_1", "usage_1", "age_2", "usage_2"), corners, strict=True))
    return {"strategy": strategy, "cost_per_unit": 150, "is_best": True, **limits}


@pytest.mark.parametrize(
    ("best", "plan"),
    [
        (window("A", 300.04, 20_000, 900, None), "after 300 days or a usage of 20,000 and by 900 days,"),
        (window("A", 900, 20_000, 900, 50_000), "after a usage of 20,000 and by 900 days or a usage of 50,000,"),
        (window("B", 1, None, 1, None), "at the first failure after 1 day,"),
        (window("always_replace", None, None, None, None), "replace at every failure"),
    ],
)
def test_servicing(best, plan):
    text = sentence("policy_servicing", [REPAIRING, best])
    assert plan in text
    assert text.endswith("That costs 150 a unit, and saves 50 a unit against always repairing.")


def test_equal_risk_names_the_lightest_and_heaviest_users_with_limits():
    rows = [
        {"usage_rate": rate, "risk": 0.03, "age_limit": age, "usage_limit": 60, "standard_risk": rate / 1000}
        for rate, age in [(30, 2), (1, None), (20, 3), (10, 6)]
    ]
    assert sentence("policy_equal_risk", rows, "years", usage_unit="km") == (
        "Equal risk: to give every customer the same 3% chance of a claim, offer 6 years or 60 km to one who runs up "
        "10 km per year, and 2 years or 60 km to one who runs up 30 km per year. Today their chance is 1% and 3%."
    )


def test_burn_in_tells_the_products_and_warranties_apart():
    rows = [
        {"repairable": repairable, "warranty": warranty, "burn_in_time": 2.5, "worthwhile": cost < 100}
        | {"total_cost": cost, "cost_without_burn_in": 100, "extrapolated": True}
        for repairable, warranty, cost in [(False, "free", 92), (False, "cost_limit", 101), (True, "free", 103)]
    ]
    assert sentence("policy_burn_in", rows, currency="EUR") == (
        "Burn-in: if failed units are repaired, do none; if they are scrapped, run each unit for 2.5 days before its "
        "sale, which saves 8 EUR a unit (with the claim limit, do none). This rests on ages or usage beyond the data."
    )


def test_doing_nothing_is_said_plainly(tmp_path):
    no_appeal = PRO_RATA.replace("period_elasticity = 0.6", "period_elasticity = 0")
    dear = "[policy.servicing]\nreplace_cost = 90\nrepair_cost = 1\n"
    results = run_scenario(tmp_path, WEARING_FLEET + GAMMA_LIFE + no_appeal + dear + BURN_IN)
    pro_rata, servicing, burn_in = (text for _, text in recommendations(results))
    assert "free repair for 8 units of age and then no pro-rata period" in pro_rata
    assert "never replace" in servicing
    assert "do none" in burn_in


def test_no_policies_give_no_sentences():
    assert recommendations(lambda name: []) == []
