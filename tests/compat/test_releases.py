"""What each release offered, as it recorded it in tests/fixtures, still works."""

import inspect
import json
import pkgutil
import tarfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import claimcurve
from claimcurve.pipeline.what_if import what_if
from claimcurve.results.differences import differences
from claimcurve.store.workspace import Workspace
from tests.bench import refresh_locally
from tests.comparing import SAME_FIT, assert_same_fits, tables_in
from tests.compat import first_program, surface
from tests.paths import ROOT

RECORDS = {"0.1.0": ROOT / "tests/fixtures/first-release", "0.2.0": ROOT / "tests/fixtures/second-release"}

# The tables, and `table.column`s, whose numbers have been corrected since a release, and so since those before it.
CORRECTED = {
    "0.2.0": {
        *(f"change_effects.rate_ratio{side}" for side in ("", "_lower", "_upper")),  # of (all), they were one mode's
        # Three pricers and two policy engines disagreed. See `assert_nearly_the_same_prices`.
        *("expected_cost", "warranty_budget", "cost_by_limits", "warranty_shapes", "equal_cost_limits"),
        *("policy_equal_risk", "policy_servicing", "policy_burn_in", "policy_pro_rata", "contract_prices"),
        *("cost_by_window", "cost_by_burn_in", "profit_by_offer", "fitted_models.model", "analysis_status"),
        "repair_fits",  # it took heavy users for frail ones
        # The bounds took the fitted drift at its word.
        *(
            f"{column}_{side}"
            for column in (
                *("warranty_reserve.reserve", "liabilities.reserve", "recovery_forecast.to_recover"),
                *("claim_forecast.claims", "claim_forecast.cost", "forecast_backtest.predicted"),
            )
            for side in ("lower", "upper")
        ),
        "warranty_reserve.shared_error",
    },
}
CORRECTED["0.1.0"] = CORRECTED["0.2.0"] | {
    # Its forecasts and prices took every unit and every month to be alike.
    *("claim_forecast", "warranty_reserve", "reserve_rollforward", "forecast_backtest"),
    *("alerts", "alert_scans", "warnings"),
}
IN_CENTS = {
    *("warranty_reserve", "liabilities", "payment_forecast", "reserve_rollforward", "reserve_changes"),
    *("recovery_forecast", "campaign_progress"),
}
# The bounds of a life take another Hessian, which moved their fifth digits.
REFINED = {"first_failure_fits"}
SAME_PRICE = 2e-3  # release 0.2 took the users in cover at the middle of each band of age, and not at every age

each_release = pytest.mark.parametrize("release", RECORDS)
uses_old_names = pytest.mark.filterwarnings("ignore:claimcurve:DeprecationWarning")


def recorded(release, name):
    text = (RECORDS[release] / name).read_text("utf-8")
    return json.loads(text) if name.endswith(".json") else text.splitlines()


def assert_takes(function, listed):
    """`name=` has a default, `name=value` has that one, and the names after a `*` are keywords."""
    now = inspect.signature(function).parameters
    placed, _, keywords = listed.partition("*, ")
    placed, keywords = ([each.partition("=") for each in part.split(", ") if each] for part in (placed, keywords))
    assert list(now)[: len(placed)] == [name.strip("*") for name, _, _ in placed]
    required = {name for name, is_optional, _ in [*placed, *keywords] if not is_optional}
    starred = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    assert {name for name, each in now.items() if each.default is each.empty and each.kind not in starred} <= required
    for name, _, default in [*placed, *keywords]:
        assert default in ("", repr(now[name.strip("*")].default))


@pytest.mark.parametrize("release", [pytest.param("0.1.0", marks=uses_old_names), "0.2.0"])
def test_every_name_is_at_its_path_and_takes_its_arguments(release):
    for line in recorded(release, "names.txt"):
        call, _, returned = line.partition(" -> ")
        path, _, listed = call.partition("(")
        try:
            found = pkgutil.resolve_name(path)
            if listed:
                assert_takes(found, listed.removesuffix(")"))
            if returned:
                assert set(returned.split(", ")) <= set(surface.returned_by(found))
        except (AssertionError, AttributeError, KeyError) as error:
            error.add_note(line)
            raise


@each_release
def test_every_command_keeps_its_flags_and_asks_for_nothing_more(release):
    old, new = set(recorded(release, "commands.txt")), set(surface.commands())
    assert {line for line in old - new if line.removesuffix(" (required)") not in new} == set()
    assert {line for line in new - old if line.endswith("(required)") and line.split()[0] in old} == set()


@each_release
def test_every_setting_is_still_a_key(release):
    assert set(recorded(release, "settings.txt")) - set(surface.settings()) == set()


@each_release
def test_every_table_keeps_its_columns_in_their_order_and_their_types(release):
    now = surface.tables()
    for name, columns in recorded(release, "tables.json").items():
        assert list(now[name].items())[: len(columns)] == list(columns.items()), name


@uses_old_names
def test_a_program_written_against_the_first_gives_the_numbers_that_it_gave():
    expected = recorded("0.1.0", "numbers.json")
    assert first_program.numbers() == {
        name: pytest.approx(each, rel=SAME_FIT, abs=0) for name, each in expected.items()
    }


def assert_same_numbers(release, found, expected):
    """In the columns that the release had, but for those corrected since."""
    corrected = {"runs", *CORRECTED[release]}
    found = found | {"data_checks": found["data_checks"].filter(pl.col("expectation") != "tie")}
    found |= {"alert_scans": found["alert_scans"].filter(pl.col("kind") != "interaction")}  # a row for a later kind
    for table in IN_CENTS & recorded(release, "tables.json").keys() - corrected:
        one, other = (tables[table] for tables in (found, expected))
        if table == "payment_forecast":  # a month with under a cent has no row now
            other = other.join(one, ["product", "liability", "month"], "semi", maintain_order="left")
        other = other.drop(name for name in other.columns if f"{table}.{name}" in corrected)
        assert_frame_equal(one.select(other.columns), other, rel_tol=SAME_FIT, abs_tol=0.03)
    corrected |= IN_CENTS
    kept = {
        table: [name for name in columns if f"{table}.{name}" not in corrected]
        for table, columns in recorded(release, "tables.json").items()
        if table not in corrected
    }
    assert_same_fits(
        *(
            {table: each[table].select(names).sort(names) for table, names in kept.items()}
            for each in (found, expected)
        ),
        nearly=REFINED,
    )


def assert_nearly_the_same_prices(found, expected):
    """Those of the warranty in force, which rest on the data and not on a curve beyond them."""
    for table, rows, column, tolerance in [
        ("expected_cost", {"is_current": True}, "cost_per_unit", SAME_PRICE),
        ("expected_cost", {"is_current": True}, "cost_per_unit_upper", 0.03),
        ("warranty_budget", {}, "accrual", SAME_PRICE),
        ("warranty_reserve", {}, "reserve_upper", 0.03),
        ("policy_servicing", {"strategy": "always_repair"}, "cost_per_unit", 0.01),
        ("policy_burn_in", {}, "total_cost", 0.01),
        ("policy_pro_rata", {}, "expected_failures", 0.03),
    ]:
        now, then = (tables[table].filter(True, **rows)[column].sort().to_list() for tables in (found, expected))
        assert then and now == pytest.approx(then, rel=tolerance), table


@pytest.fixture
def old_workspace(release, tmp_path):
    with tarfile.open(RECORDS[release] / "workspace.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Workspace.at(tmp_path / "fleet")


@pytest.mark.slow
@each_release
def test_its_workspace_loads_reports_and_answers_what_if(release, old_workspace, tmp_path):
    (scenario := tmp_path / "scenario.toml").write_text("policy.servicing.replace_cost = 650")
    answers = what_if(scenario, old_workspace.root, "van")
    with claimcurve.load(old_workspace.root) as old:
        assert "van: " in repr(old) and "expected_cost" in old.tables
        assert "Warranty report" in old.report(tmp_path / "old.html").read_text("utf-8")
        published = old["expected_cost"].filter(product="van")["cost_per_unit"].to_list()
        old.close()
    found = pl.DataFrame(answers["expected_cost"])["cost_per_unit"].to_list()
    assert found == pytest.approx(published, rel=SAME_PRICE if release == "0.2.0" else SAME_FIT)
    assert len(answers["policy_servicing"])
    assert "failed" not in answers["analysis_status"]["status"].to_pylist()


@pytest.mark.slow
@pytest.mark.parametrize("release", ["0.2.0"])  # the first kept no snapshot
def test_its_snapshot_answers_diff(old_workspace):
    found = [each.words for each in differences(old_workspace.database, old_workspace.previous, is_snapshot=True)]
    assert "late.csv: 1 claim new, for +500.00; the largest is in row 2." in found
    assert "In all: reserve went from 60,932 to 62,807 (+1,876)." in found


@pytest.mark.slow
@each_release
def test_its_workspace_refreshes_from_its_store_to_the_same_numbers(release, old_workspace):
    before = tables_in(old_workspace.database)
    for path in old_workspace.inbox.iterdir():
        path.unlink()
    assert not refresh_locally(old_workspace.root).degraded
    assert_same_numbers(release, tables_in(old_workspace.database), before)
    if release == "0.2.0":
        assert_nearly_the_same_prices(tables_in(old_workspace.database), before)
    with claimcurve.load(old_workspace.root) as new:
        assert new["runs"]["version"].to_list()[-2:] == [release, claimcurve.__version__]
    changes = differences(old_workspace.database, old_workspace.previous, is_snapshot=True)
    assert [each.words for each in changes if each.kind in ("file", "rows") or each.item == "claims"] == []
