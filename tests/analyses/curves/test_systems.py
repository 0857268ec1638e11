"""Curves by system, and comparisons and audits by a column of the parts list."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

pytestmark = pytest.mark.slow

PARTS = pl.DataFrame(
    [
        ("P1", "P2", "pump", "oil", "Acme"),
        ("P2", None, "pump", "oil", "Bolt"),
        ("V1", None, "valve", "oil", "Acme"),
        ("V2", None, "valve", "oil", "Cog"),
        ("W1", None, "valve", "air", "Cog"),
    ],
    ["part", "replaced_by", "subsystem", "system", "supplier"],
    orient="row",
)
COSTS = {"P1": 100, "P2": 200, "V1": 50, "V2": 900, "W1": 100, "X9": 100}
SETTINGS = {"as_of": "2024-12-31", "warranty": {"age_limit": 400, "modes": {"W1": {"age_limit": 300}}}}


@pytest.fixture(scope="module")
def tables():
    modes = tuple(ModeTruth(name, shape=1.2, scale=1200, mean_cost=cost) for name, cost in COSTS.items())
    tables = as_uploads([simulate(ProductTruth(modes, units=600, selling_days=500, age_limit=400), 1)])
    return {"units": tables["units"], "claims": tables["claims"].drop("usage")}


@pytest.fixture(scope="module")
def results(tables):
    settings = SETTINGS | {"compare_by": ["part_supplier", "supplier"], "audit_by": ["part_supplier"]}
    only = ["mcf_by_system", "mcf_by_group", "claim_audit"]
    return claimcurve.analyse(**tables, parts=PARTS, settings=settings, only=only, strict=True)


def test_a_subsystem_has_the_curves_and_shares_of_one_mode_with_all_its_claims(tables, results):
    as_one = {"P1": "oil pump", "P2": "oil pump", "V1": "oil valve", "V2": "oil valve", "W1": "air valve"}
    claims = tables["claims"].with_columns(pl.col("failure_mode").replace(as_one | {"X9": "(unknown) (unknown)"}))
    settings = SETTINGS | {"warranty": {"age_limit": 400, "modes": {"air valve": {"age_limit": 300}}}}
    plain = claimcurve.analyse(tables["units"], claims, settings=settings, only=["mcf_by_age", "mcf_by_date"])
    assert plain["mcf_by_system"].is_empty()
    for table in ("mcf", "pareto"):
        for axis in ("age", "date"):
            expected = plain[f"{table}_by_{axis}"].filter(pl.col("failure_mode") != "(all)")
            found = results.sql(
                f"select system || ' ' || subsystem as failure_mode, * from {table}_by_system "
                "where subsystem != '(all)' and axis = ?",
                [axis],
            )
            assert_frame_equal(found[expected.columns].sort("failure_mode", axis), expected, abs_tol=1e-9)


def test_a_system_is_the_sum_of_its_subsystems_and_the_modes_gain_no_rows(results):
    at_end = results["mcf_by_system"].filter(age=400, system="oil")
    curves = dict(at_end.select("subsystem", "mcf").rows())
    assert curves["(all)"] == pytest.approx(curves["pump"] + curves["valve"])
    shares = results["pareto_by_system"].filter(age=400, subsystem="(all)").sort("rank")
    assert shares["system"][0] == "oil" and shares["mcf_share"].sum() == pytest.approx(1)
    assert set(results["mcf_by_age"]["failure_mode"]) == {"(all)", "P2", "V1", "V2", "W1", "X9"}


def test_subsystems_past_max_modes_are_pooled_within_their_systems(tables):
    pooled = claimcurve.analyse(**tables, parts=PARTS, settings=SETTINGS | {"max_modes": 2}, only="mcf_by_system")
    shares = pooled["pareto_by_system"].filter(pl.col("subsystem") != "(all)", age=400)
    assert sorted(shares["subsystem"]) == ["(other)", "(other)", "pump", "valve"]
    assert shares["mcf_share"].sum() == pytest.approx(1)


def test_suppliers_share_the_curve_of_all_units(results):
    groups = results["mcf_by_group"].filter(attribute="part_supplier", age=400)
    [whole] = results["mcf_by_age"].filter(failure_mode="P2", age=400).to_dicts()
    pump = groups.filter(failure_mode="P2")
    assert set(pump["value"]) == {"Acme", "Bolt"} and set(pump["at_risk"]) == {whole["at_risk"]}
    assert pump["mcf"].sum() == pytest.approx(whole["mcf_adjusted"]) and groups["ratio_to_rest"].is_null().all()
    # Only the oil valves are like for like: the pump changed its supplier, and the air valve has no neighbour.
    ratios = dict(groups.filter(failure_mode="(all)").select("value", "overall_ratio").rows())
    counts = dict(results["claims"]["failure_mode"].value_counts().rows())
    assert ratios["Acme"] == pytest.approx(counts["V1"] / counts["V2"]) == 1 / ratios["Cog"]
    assert ratios["Bolt"] is None
    [warning] = results["warnings"].filter(pl.col("message").str.contains("compare_by"))["message"]
    assert '"supplier"' in warning  # a bare name is the unit's


def test_an_audit_compares_suppliers_only_on_a_part_that_they_share(results):
    audit = {row["value"]: row for row in results["claim_audit"].filter(attribute="part_supplier").to_dicts()}
    assert sum(row["claims"] for row in audit.values()) == len(results["claims"])
    assert audit["Bolt"]["cost_ratio"] / audit["Acme"]["cost_ratio"] == pytest.approx(2, rel=0.15)
    assert audit["Cog"]["cost_ratio"] is None and audit["Cog"]["lead"] is None
