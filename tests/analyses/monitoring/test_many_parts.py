"""Alerts on a product of many thin parts: the hierarchy, renumbering, stated fixes and the screen."""

import json
from dataclasses import replace
from datetime import date
from functools import cache, partial

import numpy as np
import pytest
from scipy import stats

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.in_time import Cover
from claimcurve.db.reading import reading
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.report.evidence import claims_of, described_alerts
from claimcurve.results.building.alert_register import Register
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads
from claimcurve.stats.fleet import Listing
from claimcurve.stats.numerics.excess import Excess
from tests.analyses.fleets import Results, announced
from tests.bench import TableBench, refresh_locally

SYSTEMS = {"pump": "hydraulics", "valve": "hydraulics", "lamp": "electrics", "relay": "electrics"}
LISTED = {f"{subsystem} {n}": Listing(subsystem, system) for subsystem, system in SYSTEMS.items() for n in range(6)}
ONSET = date(2023, 9, 1)


def product_with(seed=0, scale=300_000, parts=tuple(LISTED), **faults):
    """About ten claims a part. A fault is named by how the names of its parts begin, with _ for a space."""

    def of(name):
        own = next((fault for start, fault in faults.items() if name.startswith(start.replace("_", " "))), {})
        return replace(ModeTruth(name, 1.0, scale), **own)

    truth = ProductTruth(tuple(map(of, parts)), units=5000, selling_days=1096, read_share=0, claim_read_share=0)
    return simulate(truth, seed)


def fleet_with(*seed, **faults):
    return replace(product_with(*seed, **faults).fleet(), listed=LISTED)


def results_of(fleet, **settings):
    return Results(fleet, only=["alerts"], **settings)


def raised(fleet, **settings):
    rows = results_of(fleet, **settings).rows("alerts")
    return {(row["level"], row["failure_mode"], row["kind"].split("_")[0]) for row in rows}


def from_onset(factor, axis="design_change"):
    return {axis: (ONSET, factor)}


def renumbered(fleet, old, new, day=ONSET, by_build=False):
    """With no parts list."""
    claims, first = fleet.claims, np.datetime64(day)
    built = fleet.units.production_month[claims.unit].astype("datetime64[M]")
    failed = (fleet.units.start[claims.unit] + claims.age.astype(int)).astype("datetime64[D]")
    is_new = (claims.mode == fleet.modes.index(old)) & ((built if by_build else failed) >= first)
    claims = replace(claims, mode=np.where(is_new, len(fleet.modes), claims.mode))
    return replace(fleet, claims=claims, modes=(*fleet.modes, new), listed={})


@cache
def with_a_common_pump():
    return fleet_with(pump_0={"scale": 15_000})


def test_a_fault_of_one_part_is_that_parts():
    [alert] = results_of(fleet_with(pump_2=from_onset(30))).rows("alerts")
    assert [alert[name] for name in ("level", "failure_mode", "subsystem", "system")] == [
        *("mode", "pump 2", "pump", "hydraulics")
    ]


@pytest.mark.parametrize(("seed", "factor"), [(1, 5), (0, 10)], ids=["that no part shows alone", "that several show"])
def test_a_fault_of_a_subsystem_is_one_alert(seed, factor):
    fleet = fleet_with(seed, pump=from_onset(factor))
    [alert] = results_of(fleet).rows("alerts")
    assert (alert["level"], alert["failure_mode"]) == ("subsystem", "pump")
    assert abs((alert["period"] - ONSET).days) <= 31  # a month has about four claims
    assert alert["ratio_lower"] < factor < alert["ratio_upper"]
    alone = {name for level, name, _ in raised(replace(fleet, listed={})) if level == "mode"}
    assert bool(alone) == (factor == 10)


def test_a_fault_of_a_system_is_one_alert_beside_another_of_a_part():
    fleet = fleet_with(
        pump=from_onset(7), valve=from_onset(7), lamp_1={"event": (date(2024, 3, 1), date(2024, 4, 30), 40)}
    )
    assert raised(fleet) == {("system", "hydraulics", "production"), ("mode", "lamp 1", "calendar")}


def test_two_parts_with_faults_of_their_own_are_not_their_subsystem():
    fleet = fleet_with(pump_0=from_onset(30), pump_1={"design_change": (date(2024, 3, 1), 80)})
    assert raised(fleet) == {("mode", "pump 0", "production"), ("mode", "pump 1", "production")}


@pytest.mark.parametrize(
    "fault", [{"pump_2": {"scale": 3e10, **from_onset(2e6)}}, {"pump": from_onset(6)}], ids=["new defect", "subsystem"]
)
def test_what_is_at_stake_lies_within_its_bounds(fault):
    [(start, truth)], errors = fault.items(), []
    for product in (product_with(seed, **fault) for seed in range(1, 5)):
        [alert] = results_of(replace(product.fleet(), listed=LISTED)).rows("alerts")
        claims, is_faulty = product.claims, np.array([name.startswith(start.replace("_", " ")) for name in LISTED])
        is_later = product.built[claims.unit] >= np.datetime64(ONSET).astype(int)
        to_come = claims.cost[~product.known & is_faulty[claims.mode] & is_later].sum()
        at_stake = to_come * (1 - 1 / truth["design_change"][1])
        assert alert["cost_at_stake_lower"] < at_stake < alert["cost_at_stake_upper"]
        errors.append(alert["cost_at_stake"] / at_stake)
    assert 0.7 < np.mean(errors) < 1.4


@pytest.mark.slow
def test_from_files_a_subsystems_alert_has_its_claims_and_a_change_can_name_it(tmp_path):
    bench = TableBench(tmp_path, settings := "as_of = 2024-12-31\n[warranty]\nage_limit = 1096\n")
    for name, rows in as_uploads([product_with(pump=from_onset(10))]).items():
        rows.write_csv(bench.workspace.inbox / f"{name}.csv")
    lines = (f"{part},{own.subsystem},{own.system}" for part, own in LISTED.items())
    bench.drop(parts="\n".join(["part,subsystem,system", *lines]))
    refresh = partial(refresh_locally, tmp_path, report=False, only=("alerts",))
    refresh()
    with reading(bench.workspace.database) as connection:
        [alert] = described_alerts(connection)
        [listed] = claims_of(connection, [alert]).values()
    assert (alert["part"], listed.size) == ("the pump subsystem", alert["observed"])
    bench.set(settings + '[[changes]]\nname = "new seal"\nmodes = ["Pump"]\nbuilt_from = 2024-12-01')
    refresh()
    assert bench.ask("select failure_mode, last_period from alerts") == [("pump", date(2024, 11, 1))]
    assert "do not have" not in bench.warnings()


def test_the_levels_count_among_the_comparisons():
    fleet = fleet_with(scale=100_000)
    results = results_of(fleet)
    scan = results.row("alert_scans", kind="production_month")
    assert scan["comparisons"] == scan["periods"] * (24 + 4 + 2 + 1)
    assert not results.rows("alerts") and not results.rows("warnings")


@pytest.mark.parametrize("by_build", [False, True])
def test_a_renumbering_is_a_hint_and_no_fault(by_build):
    results = results_of(renumbered(with_a_common_pump(), "pump 0", "X-77", by_build=by_build))
    assert not results.rows("alerts") and not results.rows("watch_list")
    [hint] = results.column("warnings", "message")
    assert "pump 0 to X-77" in hint and "replaced_by" in hint and ("built" in hint) == by_build


def test_a_part_may_be_renumbered_twice():
    fleet = renumbered(renumbered(with_a_common_pump(), "pump 0", "A1"), "A1", "B2", date(2024, 6, 15))
    results = results_of(fleet)
    [hint] = results.column("warnings", "message")
    assert "pump 0 to A1" in hint and "A1 to B2" in hint and not results.rows("alerts")


def test_a_new_number_that_fails_more_is_still_a_fault():
    fleet = fleet_with(1, pump_0={"scale": 15_000, **from_onset(5, "field_fix")})
    [alert] = results_of(renumbered(fleet, "pump 0", "pump 0B")).rows("alerts")
    assert (alert["failure_mode"], alert["kind"], alert["period"]) == ("pump 0B", "calendar_shift", ONSET)
    assert json.loads(alert["earlier_numbers"]) == ["pump 0"] and alert["ratio_lower"] < 5 < alert["ratio_upper"]


def test_a_new_mode_is_a_fault_where_none_has_vanished_or_another_number_explains_that():
    fleet = fleet_with(pump_0={"scale": 15_000}, lamp_0={"scale": 15e9, **from_onset(1e6, "field_fix")})
    assert raised(fleet) == raised(renumbered(fleet, "pump 0", "pump 0B")) == {("mode", "lamp 0", "calendar")}


def with_a_bad_run(until, factor_after=1.0):
    """Eight times the rate in the units built from the onset, and `factor_after` from `until`."""
    fleet = fleet_with(parts=("pump 0",), pump_0={"scale": 8000, **from_onset(8)})
    is_after = fleet.units.production_month[fleet.claims.unit] >= np.datetime64(until, "M").astype(int)
    is_kept = np.random.default_rng(0).random(len(is_after)) < factor_after / 8
    return replace(fleet, claims=fleet.claims.take(~is_after | is_kept))


@pytest.mark.parametrize("fixed", ["2024-01-01", "2024-06-01", "2024-11-01"])
def test_a_stated_fix_closes_the_window(fixed):
    fix = {"name": "new seal", "modes": ["pump 0"], "built_from": fixed}
    [alert] = results_of(with_a_bad_run(fixed), changes=[fix]).rows("alerts")
    assert (alert["period"], alert["last_period"]) == (ONSET, (np.datetime64(fixed, "M") - 1).item())
    assert alert["ratio_lower"] < 8 < alert["ratio_upper"]


def test_a_long_spell_ends_where_the_rate_falls_back():
    [alert] = results_of(with_a_bad_run("2024-05-01")).rows("alerts")
    assert (alert["period"], alert["last_period"]) == (ONSET, date(2024, 4, 1))


def test_a_fix_that_changed_nothing_leaves_the_window_open():
    results = results_of(with_a_bad_run("2024-03-01", 8), changes=[{"name": "new seal", "built_from": "2024-03-01"}])
    assert results.column("alerts", "last_period") == [None]
    assert "stayed high since the change 'new seal'" in results.row("warnings")["message"]


def test_a_field_fix_ends_what_is_at_stake():
    fleet = fleet_with(parts=("pump 0",), pump_0={"scale": 8000, "event": (ONSET, date(2024, 6, 30), 4)})
    [alert] = results_of(fleet, changes=[{"name": "update", "from": "2024-07-01"}]).rows("alerts")
    assert (alert["period"], alert["last_period"]) == (ONSET, date(2024, 6, 1))
    assert alert["cost_at_stake"] < 0.01 * alert["excess_cost"]


def test_the_deviance_never_makes_a_count_look_less_rare_than_it_is():
    observed, share = np.meshgrid(np.arange(1.0, 21), [0.001, 0.02, 0.3])
    bound = stats.norm.sf(np.sqrt(Excess(observed, 20 * share, 20 * share * (1 - share)).deviance))
    assert (bound <= stats.binom.sf(observed - 1, 20, share))[observed > 20 * share].all()


def test_the_screen_passes_every_fault_that_the_full_scan_finds_and_little_else():
    factors = {f"{part}_{n}": from_onset(4 + 3 * n) for part in ("pump", "valve") for n in range(6)}
    product = Product("van", fleet_with(1, **factors), ProductSettings(), "days")
    run = ProductRun.of(product, ["failure_models"])
    run.run_all()
    [cover] = Cover.each_of(product, run.results["failure_model"])
    frame, baselines = cover.model.frame, [cover.baseline(name, {}) for name in cover.fleet.modes]
    expected = np.array([frame.design.margins(each[frame.rows]) for each in baselines])
    passed = cover.screen.may_have_faults(cover.margins, expected, 1e-4)
    scans = zip(cover.fleet.mode_rows, baselines, strict=True)
    found = np.array([bool(cover.screen.scanner.scan(cover.claimed.take(r), b, [], 1e-4)[0]) for r, b in scans])
    is_sound = np.array([name.startswith(("lamp", "relay")) for name in cover.fleet.modes])
    assert found.sum() >= 4 and passed[found].all() and passed[is_sound].sum() <= 3


def test_an_alert_that_grows_from_a_part_to_its_subsystem_is_not_announced_again():
    def table(mode, **place):
        findings = Findings("van")
        findings.add("alerts", failure_mode=mode, kind="production_shift", period=ONSET, **place)
        return findings.tables()["alerts"]

    register, place = Register([]), {"subsystem": "pump", "system": "hydraulics"}
    assert announced(register, table("pump 2", **place), date(2024, 6, 1))[1]
    assert not announced(register, table("pump", **place), date(2024, 6, 2))[1]
    assert announced(register, table("valve", subsystem="valve", system="hydraulics"), date(2024, 6, 3))[1]
