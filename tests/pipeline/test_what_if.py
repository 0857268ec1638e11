import subprocess
import sys

import duckdb
import pytest

from claimcurve.analyses.models.product_model import model_to_json
from claimcurve.errors import UsageError
from claimcurve.pipeline.what_if import what_if
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.paths import ROOT
from tests.policies.scenarios import BURN_IN, GAMMA_LIFE, PRO_RATA, WEARING_FLEET, Results, named, run_scenario

EXAMPLES = ROOT / "data" / "scenarios"
SERVICING = "[policy.servicing]\nreplace_cost = 2\nrepair_cost = 1\n"
PRORATED = "[policy.servicing]\nprorated = { factor = 1, costs = [1, 2, 3] }\n"
# One claim in 1,000 days at 200 each, and every unit covers 50 km a day.
FITTED = ProductModel(
    usage_rate=named("fixed", value=50),
    modes=(ModeModel("pump", Intensity("age_only", {"shape": 1, "a0": 1000}), mean_cost=200),),
    oldest_age=1096,
    highest_usage=60_000,
)
SETTINGS = f"""
[warranty]
age_limit = "3 years"
usage_limit = 60000

[products.van.warranty]
usage_limit = 40000

{SERVICING}regions = [[300, 15000], [700, 35000]]
"""


@pytest.fixture
def workspace(tmp_path):
    folder = tmp_path / "fleet"
    folder.mkdir()
    (folder / "claimcurve.toml").write_text(SETTINGS)
    with duckdb.connect(folder / "warranty.duckdb") as results:
        results.execute("CREATE TABLE products AS SELECT unnest(['van', 'bus', 'new']) AS product, 'days' AS age_unit")
        results.execute(
            "CREATE TABLE fitted_models AS SELECT unnest(['van', 'bus']) AS product, ? AS model",
            [model_to_json(FITTED)],
        )
    return folder


def total(results, **where):
    return results.one("expected_cost", failure_mode="(all)", **{"is_current": True} | where)


@pytest.mark.parametrize("name", ["expected-cost", "equal-risk", "pro-rata", "servicing", "burn-in"])
def test_each_example_fills_its_table(name):
    results, table = Results(what_if(EXAMPLES / f"{name}.toml")), name.replace("-", "_")
    table = table if table == "expected_cost" else f"policy_{table}"
    assert results.status(table) == ("ok", None)
    assert {row["product"] for row in results(table)} == {"(unspecified)"}
    assert results("warnings") == []


def test_a_stated_model_loads_no_orchestrator_and_no_database():
    example = str(EXAMPLES / "pro-rata.toml")
    script = f"import sys, pathlib, claimcurve.pipeline.what_if as w; w.what_if(pathlib.Path({example!r}))"
    loaded = subprocess.check_output([sys.executable, "-c", script + "; print(*sys.modules)"], text=True).split()
    assert not {"prefect", "great_expectations", "duckdb", "scipy.stats"} & set(loaded)


def test_durations_may_be_text_where_the_age_unit_is_known(tmp_path):
    life = '[lifetime]\ndistribution = "gamma"\nshape = 2\nscale = "10 months"\n'
    in_text = run_scenario(tmp_path, 'age_unit = "months"\n' + life + PRO_RATA.replace("= 8", '= "8 months"'))
    assert in_text("policy_pro_rata") == run_scenario(tmp_path, GAMMA_LIFE + PRO_RATA)("policy_pro_rata")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (PRO_RATA.replace("price_elasticity = 2", "price_elasticity = 1"), "policy.pro_rata.demand.price_elasticity"),
        (PRO_RATA.replace("0.3", "1.3"), "policy.pro_rata.repair_degree"),
        (PRO_RATA.replace("= 25", "= true"), "policy.pro_rata.replace_cost"),
        (PRO_RATA.replace("= 8", '= "max_life"'), "max_residual_life"),
        (PRO_RATA.replace("= 8", '= "8 months"'), "policy.pro_rata.free_period"),
        (PRO_RATA.replace("production_cost", "prodution_cost"), "Did you mean production_cost"),
        (BURN_IN.replace("= 90", "= -90"), "policy.burn_in.field_failure_cost"),
        (BURN_IN.replace("value = 4", "mean = 4"), "policy.burn_in.cover.*value must be set and mean must go"),
        ('age_unit = "years"\n' + BURN_IN.replace("value = 4", 'value = "9 days"'), "policy.burn_in.cover.value is 0"),
        ("[policy.equal_risk]\nrisk = 3", "policy.equal_risk.risk"),
        ("[policy.equal_risk]\nusage_rates = [1, 0]", r"usage_rates\[2\]"),
        ("[policy.burnin]\nunit_cost = 1", "Did you mean burn_in"),
        (SERVICING + "regions = [[2, 1], [1, 2]]", "policy.servicing.regions"),
        (SERVICING + "regions = [[1, 1]]", "policy.servicing.regions"),
        (WEARING_FLEET + SERVICING + "regions = [[1, 1], [5, 2]]", "policy.servicing.regions"),
        (PRORATED + "repair_cost = 1", "repair_cost or prorated"),
        (PRORATED + "regions = [[1, 1], [2, 2]]", "warranty.usage_limit"),
        (WEARING_FLEET.replace("high = 5", "high = 1"), "usage_rate: high"),
        (WEARING_FLEET.replace("a1 = 0.3", ""), "intensity.*a1 must be set"),
        (WEARING_FLEET.replace("a1 = 0.3", "a1 = -0.3"), "intensity: a1"),
        (WEARING_FLEET.replace("a0 = 5", "a0 = 0"), "intensity: a0"),
        (WEARING_FLEET.replace("linear_scale", "cubic"), "intensity.form"),
        ('[intensity]\nform = "linear"\ntheta = [1, 1, 1]', "intensity.theta"),
        (GAMMA_LIFE.replace("= 2", "= nan"), "lifetime.shape"),
        ("[[time_scale]]\nepsilon = 2\nscale = 1\nshape = 1", r"time_scale\[1\].epsilon"),
        ("policy = 3", "policy"),
        ("products = 3", "products"),
        ("[warranty", "not valid TOML"),
    ],
)
def test_an_impossible_input_is_named_by_its_key(tmp_path, text, says):
    with pytest.raises(UsageError, match=says):
        run_scenario(tmp_path, text)


def test_a_key_that_changes_nothing_is_pointed_out(tmp_path):
    results = run_scenario(tmp_path, WEARING_FLEET + "[mode_costs]\npump = 3\n")
    assert "mode_costs" in results.one("warnings")["message"]


def test_a_workspace_is_priced_under_its_products_own_settings(tmp_path, workspace):
    # The van leaves cover after 40,000 / 50 = 800 days, and the bus after 1,096.
    assert total(run_scenario(tmp_path, "", workspace, "van"))["cost_per_unit"] == pytest.approx(160)
    assert total(run_scenario(tmp_path, "", workspace, "bus"))["cost_per_unit"] == pytest.approx(219.2)


def test_the_scenario_is_laid_over_the_workspace_key_by_key(tmp_path, workspace):
    text = '[warranty]\nage_limit = "2 years"\nalternatives = [{ age_limit = "5 years" }]\n'
    results = run_scenario(tmp_path, text + "[policy.servicing]\nrepair_cost = 3\n", workspace, "van")
    assert (total(results)["age_limit"], total(results)["usage_limit"]) == (731, 40_000)
    assert total(results, is_current=False)["claims_per_unit"] == pytest.approx(1.826)
    assert total(results, is_current=False)["extrapolated"]
    costs = [
        results.one("policy_servicing", strategy=f"always_{way}")["cost_per_unit"] for way in ("repair", "replace")
    ]
    assert costs == pytest.approx([3 * 0.731, 2 * 0.731])


def test_prorated_costs_take_the_place_of_the_workspaces_flat_one(tmp_path, workspace):
    assert run_scenario(tmp_path, PRORATED, workspace, "van").status("policy_servicing") == ("ok", None)


def test_a_shorter_warranty_is_priced_though_the_workspaces_regions_no_longer_fit(tmp_path, workspace):
    results = run_scenario(tmp_path, "[warranty]\nage_limit = 100\n", workspace, "van")
    assert total(results)["claims_per_unit"] == pytest.approx(0.1)
    assert results.status("policy_servicing")[0] == "skipped"


def test_stated_parts_take_the_place_of_fitted_ones(tmp_path, workspace):
    heavier = run_scenario(tmp_path, '[usage_rate]\ndistribution = "fixed"\nvalue = 100\n', workspace, "van")
    assert total(heavier)["cost_per_unit"] == pytest.approx(80)
    stated = '[warranty]\nage_limit = 9000\nusage_limit = 1e6\n[intensity]\nform = "age_only"\nshape = 1\na0 = 3000\n'
    results = run_scenario(tmp_path, stated, workspace, "van")
    assert (total(results)["cost_per_unit"], total(results)["extrapolated"]) == (pytest.approx(3), False)
    assert results.status("policy_servicing") == ("ok", None)
    assert "each claim costs 1" in results.one("warnings")["message"]


@pytest.mark.parametrize(
    ("text", "product", "says"),
    [
        ("", None, "several products.*bus, new, van"),
        ("", "vann", "no product named 'vann'.*: van"),
        ("", "new", "no fitted model"),
        ('age_unit = "years"', "van", "in days"),
    ],
)
def test_a_wrong_call_on_a_workspace(tmp_path, workspace, text, product, says):
    with pytest.raises(UsageError, match=says):
        run_scenario(tmp_path, text, workspace, product)


def test_a_product_needs_a_workspace_and_a_workspace_needs_results(tmp_path):
    with pytest.raises(UsageError, match="--workspace"):
        run_scenario(tmp_path, "", product="van")
    with pytest.raises(UsageError, match="claimcurve run"):
        run_scenario(tmp_path, "", tmp_path)
