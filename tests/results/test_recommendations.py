"""The advice: what it is measured against, how it is ranked, and how it reads."""

import math

import pyarrow as pa
import pytest

from claimcurve.analyses.findings import Findings
from claimcurve.results.recommendations import in_words, ranked
from tests.policies.scenarios import BURN_IN, GAMMA_LIFE, PRO_RATA, WEARING_FLEET, run_scenario

STEADY_LIFE = '[lifetime]\ndistribution = "exponential"\nmean = 10\n'
EARLY_LIFE = '[lifetime]\ndistribution = "weibull"\nshape = 0.5\nscale = 30\n'
ONE_GROUP = "[[time_scale]]\nepsilon = 0.5\nscale = 10\nshape = 2\n"


def servicing(replace_cost):
    return f"[policy.servicing]\nreplace_cost = {replace_cost}\nrepair_cost = 1\n"


def test_a_price_is_measured_against_the_price_and_the_warranty_in_force(tmp_path):
    results = run_scenario(tmp_path, STEADY_LIFE + "[warranty]\nage_limit = 20\n" + PRO_RATA + "price = 50\n")
    # Today: 2 repairs at 4 in 20 units of age, so a margin of 50 - 20 - 8, on 1e5 / 50² = 40 sales.
    offer, advice = results.one("policy_pro_rata", is_best=True), results.one("recommendations")
    assert offer["saving"] == pytest.approx(offer["profit_per_period"] - 22 * 40)
    # The offer: 0.8 repairs, and of the price it keeps the share 10 (1 - exp(-T/10)) / T.
    price, period = offer["price"], offer["pro_rata_period"]
    margin = price * -10 * math.expm1(-period / 10) / period - 23.2
    assert advice["saving_per_unit"] == pytest.approx(1e5 * price**-2 * (period + 1) ** 0.6 * margin / 40 - 22)
    assert advice["todays_practice"] == "Sell at 50, with free repair to 20 units of age."
    change = (price / 50) ** -2 * (period + 1) ** 0.6 - 1
    assert f"Sales change by {change:+.0%}. Free cover goes from 20 units of age to 8 units" in advice["advice"]
    assert advice["worth_acting_on"]


@pytest.mark.parametrize("known", ["price = 50\n", "[warranty]\nage_limit = 20\n"])
def test_no_saving_is_given_where_todays_price_or_warranty_is_not_known(tmp_path, known):
    results = run_scenario(tmp_path, STEADY_LIFE + PRO_RATA + known)
    advice = results.one("recommendations")
    assert {row["saving"] for row in results("policy_pro_rata")} == {None}
    assert (advice["saving_per_unit"], advice["worth_acting_on"]) == (None, False)
    assert advice["advice"].startswith("Sell at") and advice["todays_practice"].startswith("Not known")
    assert ("policy.pro_rata.price" in advice["todays_practice"]) == ("price" not in known)


def test_todays_offer_is_kept_where_it_earns_more(tmp_path):
    results = run_scenario(
        tmp_path, STEADY_LIFE + "[warranty]\nage_limit = 1\n" + PRO_RATA.replace("0.6", "0") + "price = 41\n"
    )
    assert results("policy_pro_rata", is_best=True) == []
    assert results.one("recommendations", saving_per_unit=0)["advice"].startswith("Keep today's offer")


def test_burn_in_is_advised_for_the_unit_as_it_is_served_today(tmp_path):
    results = run_scenario(tmp_path, EARLY_LIFE + BURN_IN)
    advice = results.one("recommendations")
    assert advice["saving_per_unit"] == results.one("policy_burn_in", repairable=True, warranty="cost_limit")["saving"]
    assert "is repaired" in advice["assumes"]
    scrapped = run_scenario(tmp_path, EARLY_LIFE + BURN_IN.partition("repair_cost")[0]).one("recommendations")
    assert "is scrapped" in scrapped["assumes"]


def test_doing_nothing_is_said_plainly_and_is_not_worth_acting_on(tmp_path):
    rows = run_scenario(tmp_path, WEARING_FLEET + GAMMA_LIFE + servicing(90) + BURN_IN)("recommendations")
    assert {row["advice"] for row in rows} == {
        "Keep repairing every failure.",
        "Do no burn-in, as it costs more than it saves.",
    }
    assert {(row["saving_per_unit"], row["worth_acting_on"]) for row in rows} == {(0, False)}


def test_a_saving_under_a_hundredth_of_the_cost_is_not_worth_acting_on(tmp_path):
    small, large = (
        run_scenario(tmp_path, WEARING_FLEET + servicing(cost)).one("recommendations") for cost in (2.35, 1.5)
    )
    assert 0 < small["saving_per_unit"] < 0.02 < large["saving_per_unit"]
    assert (small["worth_acting_on"], large["worth_acting_on"]) == (False, True)


def test_equal_risk_names_the_lightest_and_the_heaviest_users(tmp_path):
    text = 'age_unit = "years"\nusage_unit = "km"\n[warranty]\nage_limit = 1\n' + ONE_GROUP
    row = run_scenario(tmp_path, text + f"[policy.equal_risk]\nrisk = {-math.expm1(-0.04)}\nusage_rates = [3, 1, 7]\n")
    # The hazard is ((1 + rate) × age / 20)², which is 0.04 at the age 4 / (1 + rate).
    assert in_words(row.one("recommendations")).startswith(
        "Equal risk: Give every customer the same 3.9% chance of a claim: offer 2 years or 2 km to one who runs up "
        "1 km per year, and 0.5 years or 3.5 km to one who runs up 7 km per year. Today: Cover all to 1 year, where "
        "these customers' chance of a claim is 1% and 14.8%."
    )


def test_a_new_unit_that_costs_less_than_making_one_is_pointed_out(tmp_path):
    rows = run_scenario(tmp_path, WEARING_FLEET + servicing(1.5) + BURN_IN)
    assert "less than the 20 that" in rows.one("recommendations", decision="servicing")["assumes"]


def test_rank_goes_by_worth_and_then_by_money_over_all_products():
    pieces = []
    for product, worth, unit, year in [
        ("a", True, 9, 90),
        ("b", False, 99, 990),
        ("c", True, 2, 200),
        ("d", False, None, None),
        ("e", True, 50, None),
    ]:
        findings = Findings(product)
        findings.add("recommendations", worth_acting_on=worth, saving_per_unit=unit, saving_per_year=year)
        pieces.append(findings.tables()["recommendations"])
    rows = ranked({"recommendations": pa.concat_tables(pieces)})["recommendations"]
    assert (rows["product"].to_pylist(), rows["rank"].to_pylist()) == (list("caebd"), [1, 2, 3, 4, 5])


def test_a_fleets_advice_in_words():
    row = {"decision": "servicing", "advice": "Do.", "todays_practice": "Not.", "assumes": "All.", "extrapolated": True}
    for side, saving in (("", 12.34), ("_lower", 5.678), ("_upper", 20)):
        row |= {f"saving_per_unit{side}": saving, f"saving_per_year{side}": 1000 * saving}
    assert in_words(row | {"chance_better": 1}, "EUR") == (
        "Servicing: Do. That saves 12.3 EUR a unit (5.68 to 20) and 12,300 EUR a year (5,680 to 20,000); 99% sure to "
        "be a gain. Today: Not. Assumes: All. It rests on ages or usage beyond the data."
    )
