"""From uploaded files through a refresh to the policies, against the policies of the true model."""

import math
import tomllib
from functools import cache
from statistics import NormalDist, fmean

import pytest

import claimcurve
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.policies.families import add_policies
from claimcurve.db.reading import reading
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads
from claimcurve.stats.intensity.forms import Intensity, TimeScale
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from tests.bench import TableBench
from tests.policies.scenarios import Results, named, run_scenario

pytestmark = pytest.mark.slow

MEDIAN_RATE, RATE_SIGMA = 55, 0.4
PATTERNS = {
    "bathtub": (ModeTruth("board", 0.45, 9000), ModeTruth("gear", 3, 1050, usage_weight=0.6)),
    "steady": (ModeTruth("board", 1.15, 4000), ModeTruth("gear", 1.15, 4000, usage_weight=0.6)),
}
SETTINGS = """
[warranty]
age_limit = "3 years"

[policy.pro_rata]
free_period = "1 year"
production_cost = 900
replace_cost = 1000
minimal_repair_cost = 200
general_repair_cost = 400
repair_degree = 0.5
demand = { scale = 1e9, price_elasticity = 3, period_elasticity = 0.4, period_offset = 60 }

[policy.servicing]
replace_cost = 1000
repair_cost = 700

[policy.burn_in]
unit_cost = 900
setup_cost = 2
cost_per_time = 2
shop_failure_cost = 60
field_failure_cost = 800
cover = { distribution = "fixed", value = "1 year" }
repair_cost = { distribution = "fixed", value = 200 }
"""
POLICIES = ("policy_equal_risk", "policy_pro_rata", "policy_servicing", "policy_burn_in")


def true_model(modes):
    intensities, time_scales, by_age = [], [], []
    for mode in modes:
        by_usage = mode.usage_weight / (1 - mode.usage_weight) / MEDIAN_RATE
        scale = mode.scale / (1 - mode.usage_weight)
        intensities.append(Intensity("linear_scale", {"shape": mode.shape, "a0": scale, "a1": by_usage}))
        time_scales.append(TimeScale(by_usage / (1 + by_usage), scale / (1 + by_usage), mode.shape))
        # Over all users, the claims are still a power of age.
        rates = [MEDIAN_RATE * math.exp(RATE_SIGMA * NormalDist().inv_cdf((i + 0.5) / 4000)) for i in range(4000)]
        by_age.append(scale / fmean((1 + by_usage * rate) ** mode.shape for rate in rates) ** (1 / mode.shape))
    early, wear = modes
    return ProductModel(
        usage_rate=named("lognormal", median=MEDIAN_RATE, sigma=RATE_SIGMA),
        modes=tuple(ModeModel(mode.name, each) for mode, each in zip(modes, intensities, strict=True)),
        time_scales=tuple(time_scales),
        lifetime=named(
            "bathtub", early_shape=early.shape, early_scale=by_age[0], wear_shape=wear.shape, wear_scale=by_age[1]
        ),
    )


def policies_in(database):
    with reading(database) as connection:
        return Results({table: connection.sql(f"from {table}").to_arrow_table() for table in POLICIES})


@pytest.fixture(scope="module")
def refreshed(tmp_path_factory):
    """One workspace's policies after each pattern's files have been uploaded over the last one's."""
    replacing = 'as_of = 2024-12-31\nfiles = [{ match = "*", append = false }]'
    bench, found = TableBench(tmp_path_factory.mktemp("chain"), replacing + SETTINGS), {}
    for pattern, modes in PATTERNS.items():
        # Every unit is read, and none is frailer than another, so that the true model is one that the fits can reach.
        truth = ProductTruth(
            modes, units=60_000, median_rate=MEDIAN_RATE, rate_sigma=RATE_SIGMA, frailty=0, read_share=1
        )
        for kind, rows in as_uploads([simulate(truth, seed=11)]).items():
            rows.write_csv(bench.workspace.inbox / f"{kind}.csv")
        bench.refresh()
        found[pattern] = policies_in(bench.workspace.database)
    return found


@cache
def true_policies(pattern):
    settings = ProductSettings.model_validate(tomllib.loads(SETTINGS))
    findings = Findings("p")
    add_policies(true_model(PATTERNS[pattern]), settings, "days", findings)
    return Results(findings.tables())


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(
    ("table", "column", "tolerance"),
    [
        ("policy_equal_risk", "age_limit", 0.03),
        ("policy_equal_risk", "standard_risk", 0.03),
        ("policy_pro_rata", "price", 0.02),
        # The wait for the next sale is not compared: the stated lifetime takes all users to be alike.
        ("policy_pro_rata", "expected_failures", 0.03),
        ("policy_servicing", "cost_per_unit", 0.03),
        ("policy_burn_in", "burn_in_time", 0.1),
        ("policy_burn_in", "total_cost", 0.02),
        ("policy_burn_in", "worthwhile", 0),
    ],
)
def test_fitted_policies_are_close_to_the_true_ones(refreshed, pattern, table, column, tolerance):
    fitted, true = ([row[column] for row in results(table)] for results in (refreshed[pattern], true_policies(pattern)))
    assert true
    assert fitted == pytest.approx(true, rel=tolerance)


def test_the_policies_move_when_an_upload_changes_the_failure_pattern(refreshed):
    bathtub, steady = refreshed["bathtub"], refreshed["steady"]
    assert bathtub.one("policy_servicing", is_best=True)["strategy"] == "A"
    assert steady.one("policy_servicing", is_best=True)["strategy"] == "always_repair"
    assert [row["worthwhile"] for row in bathtub("policy_burn_in")] == [True, True]
    assert [row["worthwhile"] for row in steady("policy_burn_in")] == [False, False]
    periods = [results.one("policy_pro_rata", is_best=True)["pro_rata_period"] for results in (bathtub, steady)]
    assert 1.5 * periods[0] < periods[1]
    assert bathtub("policy_equal_risk")[0]["risk"] > 1.5 * steady("policy_equal_risk")[0]["risk"]


def test_what_if_on_a_workspace_repeats_its_refresh(tmp_path):
    settings_text = '[warranty]\nage_limit = "3 years"\nusage_limit = 60000\n'
    bench = TableBench(tmp_path / "fleet", settings_text)
    truth = ProductTruth(PATTERNS["bathtub"], units=3000, usage_limit=60_000)
    for kind, rows in as_uploads([simulate(truth, seed=12)]).items():
        rows.write_csv(bench.workspace.inbox / f"{kind}.csv")
    bench.refresh()
    with claimcurve.load(bench.workspace.root) as results:
        refreshed = Results({name: results[name].to_arrow() for name in results})
    asked = run_scenario(tmp_path, "", bench.workspace.root)
    for table in ("expected_cost", "policy_equal_risk"):
        assert asked(table) == refreshed(table) != []
