"""A slice's tables are the refresh's, for its own rows."""

import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.errors import UsageError
from claimcurve.results.building.ties import check_ties
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads
from tests.comparing import assert_same_fits, tables_of
from tests.slices.fleets import SETTINGS, frames

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:This slice has no")]


def assert_equals_the_refresh(results):
    found, expected = (tables_of(each, any_order=True) for each in (results.slice(), results))
    assert_same_fits(found, expected, nearly=["repair_fits"])


def as_events(units, claims, is_named):
    """With a window of observation more for some units, and a meter reading at each end."""
    ages = claims.join(units, "unit_id").select("unit_id", "failure_mode", "market", age=pl.col("cost") / 7)
    ends = units.select("unit_id", "market", age=130.0, event=pl.lit("end"), usage=1000 + pl.int_range(pl.len()))
    rows = pl.concat([ages.with_columns(event=pl.lit("claim")), ends], how="diagonal_relaxed")
    if not is_named:
        return rows.drop("unit_id")
    again = ends.head(5).drop("usage")
    later = [
        again.with_columns(age=age, event=pl.lit(event))
        for age, event in ((150, "start"), (160, "claim"), (200, "end"))
    ]
    return pl.concat([rows, *later, again.with_columns(age=0, event=pl.lit("start"))], how="diagonal_relaxed")


def in_layout(layout, tables):
    units, claims = tables["units"], tables["claims"]
    if layout in ("events", "lives"):
        return {"events": as_events(units, claims, layout == "events")}
    if layout == "counted":
        sold = claims.join(units["unit_id", "product", "in_service_date"], "unit_id").drop("unit_id", "claim_id")
        return {
            "units": units.group_by("product", "in_service_date", "market").len("quantity").sort(pl.all()),
            "claims": sold,
        }
    if layout == "undated":
        is_known = pl.int_range(pl.len()) % 4 > 0
        return tables | {"units": units.with_columns(in_service_date=pl.when(is_known).then("in_service_date"))}
    return tables


EXTRAS = {
    "terms": [
        {"where": {"market": ["ES"]}, "age_limit": 700},
        {"where": {"market": ["DE"]}, "modes": ["valve"], "age_limit": "inf", "usage_limit": 9000},
    ],
    "observed_from": "2023-01-01",
    "recording_gaps": [{"from": "2024-03-01", "to": "2024-04-30", "share": 0.5}],
    "max_modes": 2,
    "adjust_for": ["power"],
    "spares": {"region": "market"},
    "confidence": 0.8,
}


@pytest.mark.parametrize("layout", ["dated", "undated", "counted", "events", "lives"])
@settings(derandomize=True, deadline=None, max_examples=2, database=None, phases=[Phase.generate])
@given(st.integers(0, 10**6), st.sets(st.sampled_from(sorted(EXTRAS)), max_size=2))
def test_a_slice_with_no_condition_equals_the_refresh(layout, seed, left_out):
    stated = SETTINGS | {key: value for key, value in EXTRAS.items() if key not in left_out}
    with claimcurve.analyse(**in_layout(layout, frames(seed, 60)), settings=stated) as results:
        assert not results.degraded
        assert_equals_the_refresh(results)


def test_so_does_the_demos_with_its_contracts_currencies_and_close(demo):
    with claimcurve.load(demo.root) as results:
        assert_equals_the_refresh(results)


def test_a_slice_has_the_curves_of_its_rows_alone_and_the_delay_of_all(results):
    own = results.slice("market = 'ES'", "system = 'hydraulics'")
    tables = frames(1)
    units = tables["units"].filter(market="ES")
    claims = tables["claims"].join(units, "unit_id", "semi").filter(pl.col("failure_mode").is_in(["pump", "valve"]))
    with claimcurve.analyse(units, claims, parts=tables["parts"], settings=SETTINGS, only="mcf_by_age") as alone:
        for table in ("mcf_by_age", "mcf_by_date", "pareto_by_system"):
            found, expected = (each[table].drop("mcf_adjusted", "mcf_in_cover", strict=False) for each in (own, alone))
            assert_frame_equal(found, expected, check_row_order=False)
    assert_frame_equal(own["reporting_delay"], results["reporting_delay"])
    adjusted = own["mcf_by_age"].filter(product="bus", failure_mode="(all)", age=365)["mcf_adjusted"].item()
    assert 1000 * adjusted == pytest.approx(own.rates(at=12, product="bus")["claims_per_1000"].item())
    assert own["products"]["units", "claims"].sum().row(0) == (len(own["units"]), len(own["claims"]))
    assert set(own["claim_lines"]["claim_id"]) == set(own["claims"]["claim_id"])


def test_a_curve_needs_no_fit(results):
    own = results.slice("market = 'DE'")
    assert "A slice: units where market = 'DE'" in repr(own) and len(own["mcf_by_age"])
    assert not {"usage", "failure_model", "curves_by_date"} & own._tables.findings._runs["bus"].rows.keys()


def test_one_modes_slice_has_that_modes_fits(demo):
    with claimcurve.load(demo.root) as results:
        own = results.slice(claims="part = 'gearbox'", product="city")
        for table in ("mcf_by_age", "power_law_fits", "first_failure_curve"):
            assert_frame_equal(*(each[table].filter(product="city", failure_mode="gearbox") for each in (own, results)))
        # Its forerunner has a gearbox, which it must not lend to a slice of batteries.
        forecast = results.slice(claims="part = 'battery'", product="volt")["claim_forecast"]
        assert set(forecast["failure_mode"]) == {"battery", "(all)"}


def test_a_slices_reserve_is_its_own_units_truth():
    modes = (
        ModeTruth("pump", 1.4, 2500, mean_cost=400, bad_values=(("supplier", "Bolt", 2.5),)),
        ModeTruth("fan", 0.7, 4000),
    )
    errors = []
    for seed in range(3):
        fleet = simulate(ProductTruth(modes, units=12_000, has_suppliers=True, read_share=0, claim_read_share=0), seed)
        stated = {"as_of": fleet.truth.as_of, "warranty": {"age_limit": fleet.truth.age_limit}}
        with claimcurve.analyse(**as_uploads([fleet]), settings=stated, only="units") as results:
            [found] = results.slice("supplier = 'Bolt'", "part = 'pump'")["warranty_reserve"].tail(1).to_dicts()
        claims, today = fleet.claims, fleet.fleet().calendar.as_of
        is_own = (claims.mode == 0) & (fleet.traits["supplier"].codes[claims.unit] == 1)
        truth = claims.cost[is_own & (fleet.start[claims.unit] + claims.age + claims.delay > today)].sum()
        assert found["reserve_lower"] < truth + found["open_cost"] < found["reserve_upper"]
        errors.append((found["reserve"] - found["open_cost"]) / truth - 1)
    assert abs(sum(errors) / 3) < 0.06


def test_claims_that_are_cut_in_time_get_no_model(results):
    with pytest.warns(UserWarning, match="at risk throughout"):
        own = results.slice(claims="failure_date >= '2024-01-01'")
    with pytest.warns(UserWarning, match="no claim_forecast. bus: The condition on failure_date"):
        assert own["claim_forecast"].is_empty()
    fitted = ("power_law_fits", "first_failure_fits", "expected_cost", "alerts", "spares_forecast", "fitted_models")
    assert [table for table in fitted if len(own[table])] == [] and len(own["mcf_by_age"])
    assert own["warranty_reserve"]["reserve"].count() == 0 and not own.degraded


def test_a_saved_slice_ties_and_cannot_pass_for_the_fleet(results, database, tmp_path):
    own = results.slice("market = 'DE' OR product = 'bus'")
    with claimcurve.load(own.save(tmp_path / "own.duckdb")) as saved:
        assert "These results are of a slice: units where market" in " ".join(saved.summary()["Warnings"])
        assert "A slice of the fleet:" in saved.report(tmp_path / "own.html").read_text("utf-8")
        assert set(saved["reserve_rollforward"]["product"]) == {"bus"}
        assert set(saved["liabilities"].filter(product="van")["liability"]) == {"base", "extended"}
        assert (
            "whole products only" in saved["analysis_status"].filter(product="van", analysis="disclosure")["reason"][0]
        )
        assert_frame_equal(*(each.rates("market").drop("cost_per_unit_upper") for each in (saved, own)))
        assert check_ties(saved._connection, set())[1] == []
    with pytest.raises(UsageError, match="being read"):
        own.save(database)


def test_a_slice_ends_with_its_results(database):
    with claimcurve.load(database) as results:
        own = results.slice("market = 'DE'")
    with pytest.raises(UsageError, match="closed"):
        own["mcf_by_age"]
    assert len(claimcurve.load(database).slice("market = 'DE'")["mcf_by_age"])


def test_results_of_an_earlier_version_are_refused_with_the_way_out(database, tmp_path):
    with duckdb.connect(older := shutil.copy(database, tmp_path)) as connection:
        connection.execute("drop table product_settings")
    with pytest.raises(UsageError, match="claimcurve run"):
        claimcurve.load(older).rates()


def test_the_command_loads_no_pipeline_and_spares_the_published_files(workspace):
    def run(output):
        command = [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "claimcurve",
            "slice",
            "--claims",
            "cost > 0",
            "--output",
            output,
        ]
        return subprocess.run(command, cwd=workspace.root, capture_output=True, text=True)

    done = run("own.html")
    assert done.returncode == 0 and (workspace.root / "own.html").is_file()
    assert not {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()} & {
        "prefect",
        "great_expectations",
    }
    assert [run(output).returncode for output in ("report.html", "warranty.duckdb")] == [2, 2]
