from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from benchmarks.alert_accuracy import ENOUGH_CLAIMS, alerts_of, bad_batches, false_alarms
from benchmarks.outlook_fleets import STANDARD, counted
from claimcurve.simulation.truth import simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.monitoring.alerts import scan_calendar_months, scan_production_months
from claimcurve.stats.nonparametric.cohorts import Cohorts
from tests.outlook.fleets import AS_OF, Claim, Results, Unit, fleet_of, random_units, slow_share_reported


def batch(built, claims, size=1000, **unit):
    """Units of one month, the first of which have these claims, one each."""
    return [Unit(20, claims[n : n + 1], built=built, **unit) for n in range(size)]


def found(alerts):
    return {(alert["kind"], alert["failure_mode"], alert["period"]) for alert in alerts}


def test_an_alert_worked_by_hand():
    # March has a third of the exposure, so the other months' 6 claims predict 3; it has 20 of the 26.
    units = batch("2024-01", [Claim(5)] * 2) + batch("2024-02", [Claim(9)] * 4) + batch("2024-03", [Claim(7)] * 20)
    alert = Results(fleet_of(units)).row("alerts")
    assert found([alert]) == {("production_month", "pump", date(2024, 3, 1))}
    assert (alert["observed"], alert["expected"], alert["excess_cost"]) == pytest.approx((20, 3, 1700))
    assert alert["p_value"] == pytest.approx(stats.binom.sf(19, 26, 1 / 3), rel=0.1)


def test_one_lemon_is_not_a_bad_batch():
    units = batch("2024-01", [Claim(5)] * 2) + batch("2024-02", [Claim(9)] * 4) + batch("2024-03", [])
    units[-1].claims = [Claim(age) for age in range(20)]
    assert not Results(fleet_of(units)).rows("alerts")


def test_a_mode_past_max_modes_is_still_scanned():
    common = [Claim(3, "fan")] * 50
    units = batch("2024-01", common) + batch("2024-02", common) + batch("2024-03", common + [Claim(7, "leak")] * 12)
    alert = Results(fleet_of(units), max_modes=1).row("alerts")
    assert (alert["failure_mode"], alert["expected"], alert["ratio"]) == ("leak", 0, None)


def test_an_excess_spread_over_many_modes_is_raised_for_all_of_them():
    claims = [Claim(3, f"mode {n}") for n in range(40)]
    units = batch("2024-01", claims) + batch("2024-02", claims) + batch("2024-03", claims * 3)
    assert found(Results(fleet_of(units)).rows("alerts")) == {("production_month", "(all)", date(2024, 3, 1))}


def test_a_month_sold_with_more_usage_cover_is_compared_with_its_like():
    def month(built, extended):
        plain = 1000 - extended
        longer = batch(built, [Claim(7)] * (extended // 5), extended, usage_limit=9000)
        return longer + batch(built, [Claim(7)] * (plain // 50), plain, usage_limit=100)

    assert not alerts_of(fleet_of(month("2024-01", 100) + month("2024-02", 100) + month("2024-03", 800)))


@pytest.mark.parametrize("seed", range(3))
def test_expected_claims_match_a_loop(seed):
    units = random_units(seed, 80)
    fleet, reported = fleet_of(units), slow_share_reported(units)
    scans = (
        (scan_production_months(Cohorts.of(Exposure(fleet)), fleet), lambda unit, age: np.datetime64(unit.built)),
        (scan_calendar_months(Exposure(fleet), fleet), lambda unit, age: np.datetime64(AS_OF) - unit.age + age),
    )
    for scan, date_of in scans:
        place = len(scan.months) - 2
        observed = expected = 0
        for age in range(71):
            at_risk = [unit for unit in units if unit.entry <= age <= unit.exit]
            inside = np.array(
                [date_of(unit, age).astype("M8[M]").astype(int) == scan.months[place] for unit in at_risk]
            )
            exposure = np.array([reported(unit.age - age) for unit in at_risk])
            claims = np.array([sum(c.age == age and c.mode == "fan" for c in unit.claims) for unit in at_risk])
            if 0 < exposure[inside].sum() <= 0.9 * exposure.sum():
                observed += claims[inside].sum()
                expected += claims[~inside].sum() * exposure[inside].sum() / exposure[~inside].sum()
        cell = fleet.modes.index("fan"), place
        assert (scan.observed[cell], scan.expected[cell]) == pytest.approx((observed, expected))


@pytest.mark.parametrize("as_counts", [False, True])
def test_a_bad_calendar_month_is_found_while_most_of_its_claims_are_still_unreported(as_counts):
    storm = replace(STANDARD.modes[0], event=(date(2024, 12, 1), date(2024, 12, 31), 3.0))
    fleet = simulate(replace(STANDARD, modes=(storm, STANDARD.modes[2])), 0).fleet()
    assert found(alerts_of(counted(fleet) if as_counts else fleet)) == {
        ("calendar_month", "controller", date(2024, 12, 1))
    }


def test_months_of_lost_records_do_not_make_the_others_look_bad():
    fleet = simulate(replace(STANDARD, selling_days=730), 0).fleet()
    day = (fleet.units.start[fleet.claims.unit] + fleet.claims.age.astype(int)).astype("datetime64[D]")
    lost = (day >= np.datetime64("2024-01-01")) & (day <= np.datetime64("2024-08-31"))
    fleet = replace(fleet, claims=fleet.claims.take(~lost))
    assert alerts_of(fleet)
    results = Results(fleet, recording_gaps=[{"from": "2024-01-01", "to": "2024-08-31"}])
    assert not results.rows("alerts")
    assert "different quarters" not in results.caveats("warranty_reserve")


@pytest.mark.parametrize(
    ("monthly", "alerted"),
    [
        ([20] * 6 + [90] + [20] * 5, [7]),
        ([20] * 11 + [90], [12]),
        ([900, 300, 150, 100, 80, 80, 100, 150, 220, 330, 480, 700], []),
    ],
    ids=["spike", "spike in the latest month", "bathtub"],
)
def test_units_sold_together_are_compared_with_neighbouring_months(monthly, alerted):
    shipment = Unit(11, [Claim(age, weight=count) for age, count in enumerate(monthly)], weight=10**5)
    results = Results(fleet_of([shipment], step="M", identified=False), age_unit="months")
    assert [period.month for period in results.column("alerts", "period")] == alerted
    assert "sold together" in results.caveats("alerts")


def test_sound_fleets_are_quiet_and_bad_batches_are_found():
    assert false_alarms("mature", 30) <= 2
    detected = [alerted for claims, alerted in bad_batches(30) if claims >= ENOUGH_CLAIMS]
    assert len(detected) > 20
    assert np.mean(detected) >= 0.9
