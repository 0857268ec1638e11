"""What a refresh says where a policy lacks its costs, or would leave the data behind."""

import tomllib
from dataclasses import replace

import pytest

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.policies.families import add_policies
from claimcurve.schema import policies
from claimcurve.settings import ProductSettings
from claimcurve.stats.intensity.forms import Intensity, TimeScale
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.policies.scenarios import BURN_IN, PRO_RATA, Results, named

SERVICING = "[policy.servicing]\nreplace_cost = 2\nrepair_cost = 1\n"
WARRANTY = "[warranty]\nage_limit = 4\n"
FAMILIES = ["policy_equal_risk", "policy_pro_rata", "policy_servicing", "policy_burn_in"]
MODEL = ProductModel(
    usage_rate=named("uniform", low=1, high=5),
    modes=(ModeModel("pump", Intensity("age_only", {"shape": 2, "a0": 9})),),
    lifetime=named("weibull", shape=2, scale=9),
    time_scales=(TimeScale(0, 9, 2),),
)


def refresh(model, text, age_unit=None):
    findings = Findings("p")
    add_policies(model, ProductSettings.model_validate(tomllib.loads(text)), age_unit, findings)
    return Results(findings.tables())


def test_with_no_settings_each_policy_names_its_keys_and_raises_no_warning():
    results = refresh(MODEL, WARRANTY)
    assert {row["analysis"] for row in results("analysis_status")} == {table.name for table in policies.TABLES} - {
        "recommendations",
        "repair_fits",
        "demand_fits",
        "warranty_shapes",
        "equal_cost_limits",
        "cost_by_limits",
        "contract_prices",
    }
    assert results.status("policy_equal_risk") == ("ok", None)
    for family, key in [
        ("pro_rata", "demand.price_elasticity"),
        ("servicing", "repair_cost"),
        ("burn_in", "unit_cost"),
    ]:
        status, reason = results.status(f"policy_{family}")
        assert status == "skipped"
        assert f"[policy.{family}]" in reason
        assert key in reason
    assert results("warnings") == []


def test_with_no_fits_each_policy_points_to_the_fit_that_it_lacks():
    results = refresh(ProductModel(), WARRANTY + PRO_RATA + SERVICING + BURN_IN)
    for family, fits in zip(FAMILIES, ["time_scale", "lifetime", "intensity", "lifetime"], strict=True):
        assert f"{fits}_fits" in results.status(family)[1]


@pytest.mark.parametrize("family", FAMILIES)
def test_past_the_data_is_flagged_and_far_past_it_is_refused(family):
    def observed_to(age):
        return refresh(replace(MODEL, oldest_age=age), WARRANTY + PRO_RATA + SERVICING + BURN_IN)

    within, past, far = observed_to(30), observed_to(3), observed_to(0.5)
    assert {row["extrapolated"] for row in within(family)} == {False}
    assert {row["extrapolated"] for row in past(family)} == {True}
    assert "beyond the data" in past.status(family)[1]
    assert far(family) == []
    assert far.status(family)[0] == "skipped"
    assert "far beyond the data" in far.status(family)[1]


def test_only_the_equal_risk_limits_far_past_the_data_are_left_empty():
    model = replace(MODEL, time_scales=(TimeScale(1, 30, 2),), oldest_age=4)
    results = refresh(model, WARRANTY + "[policy.equal_risk]\nusage_rates = [0.1, 3]\n")
    assert results.one("recommendations", saving_per_unit=None)["advice"].startswith("Keep today's limits")
    assert [row["age_limit"] for row in results("policy_equal_risk")] == [None, pytest.approx(4)]
    assert "left empty" in results.status("policy_equal_risk")[1]


def test_a_setting_that_cannot_apply_to_a_product_stops_only_its_policy():
    results = refresh(MODEL, WARRANTY + SERVICING + "regions = [[1, 1], [9, 9]]\n" + BURN_IN)
    assert results.status("policy_servicing")[0] == "skipped"
    assert "policy.servicing.regions" in results.one("warnings")["message"]
    assert results.status("policy_burn_in")[0] == "ok"
