"""What the first release offered, as it recorded it in tests/fixtures/first-release, still works."""

import inspect
import json
import pkgutil
import tarfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.pipeline.what_if import what_if
from claimcurve.schema import TABLES
from tests.bench import refresh_locally
from tests.paths import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:claimcurve:DeprecationWarning")

RECORD = ROOT / "tests" / "fixtures" / "first-release"
COLUMNS = json.loads((RECORD / "tables.json").read_text())
# The forecasts and prices of the first release took every unit and every month to be alike.
CORRECTED = {"claim_forecast", "warranty_reserve", "reserve_rollforward", "forecast_backtest", "expected_cost"}
CORRECTED |= {"policy_equal_risk"}  # it left frailty out, and so overstated the risk
CORRECTED |= {"alerts", "alert_scans", "runs", "analysis_status", "warnings"}


def test_every_name_is_at_its_path_and_takes_its_arguments():
    for line in (RECORD / "names.txt").read_text().splitlines():
        path, _, listed = line.partition("(")
        found = pkgutil.resolve_name(path)
        if listed:
            old = [name for name in listed.removesuffix(")").split(", ") if name]
            new = list(inspect.signature(found).parameters.values())
            assert [each.name for each in new[: len(old)]] == [name.strip("*=") for name in old], line
            optional = [*(name.endswith("=") for name in old), *[True] * len(new)]
            assert all(each.default is not each.empty for each, is_so in zip(new, optional, strict=False) if is_so), (
                line
            )


def test_a_program_written_against_it_gives_the_numbers_that_it_gave():
    from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
    from claimcurve.stats import mcf, usage
    from claimcurve.stats.exposure import Exposure
    from claimcurve.stats.fleet_fit import fit_fleet
    from claimcurve.stats.forecast import Method, forecast
    from claimcurve.stats.reserve import reserve

    fleet = simulate(ProductTruth((ModeTruth("gear", 2, 1500),), units=1000), 0).fleet()
    method = Method(horizon=1096, min_claims=20, max_modes=100, fit=lambda exposure: fit_fleet(exposure, 20).model)
    assert reserve(outlook=forecast(exposure=Exposure(fleet), method=method), confidence=0.9).amount == pytest.approx(
        25873.132
    )
    assert mcf.mcf(mcf.Events.of(fleet, fleet.by_age)).mean[-1] == pytest.approx(0.52712608)
    assert usage.fit_usage(Exposure(fleet)).median_rate == pytest.approx(55.766248)


def test_every_table_keeps_its_columns_in_their_order():
    for name, columns in COLUMNS.items():
        assert [(each.name, each.type) for each in TABLES[name].columns[: len(columns)]] == list(columns.items())


@pytest.mark.slow
def test_its_workspace_opens_and_refreshes_to_the_same_numbers(tmp_path):
    with tarfile.open(RECORD / "workspace.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    root = tmp_path / "fleet"
    (tmp_path / "empty.toml").touch()
    with claimcurve.load(root) as old:
        priced = pl.DataFrame(what_if(tmp_path / "empty.toml", root)["expected_cost"])
        assert priced["cost_per_unit"].to_list() == pytest.approx(old["expected_cost"]["cost_per_unit"].to_list())
        assert "van: 400 units" in repr(old)
        assert "Warranty report" in old.report(tmp_path / "old.html").read_text("utf-8")
        for path in (root / "inbox").iterdir():
            path.unlink()
        assert not refresh_locally(root).degraded
        with claimcurve.load(root) as new:
            assert new["runs"]["version"].to_list() == ["0.1.0", claimcurve.__version__]
            for name in COLUMNS.keys() - CORRECTED:
                # The numbers inside JSON show in the other columns.
                columns = ", ".join(f'"{column}"' for column, kind in COLUMNS[name].items() if kind != "JSON")
                query = f"select {columns} from {name} order by all"
                assert_frame_equal(new.sql(query), old.sql(query), rel_tol=1e-6, abs_tol=1e-9)
