from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from benchmarks.alert_accuracy import SEASONAL, alerts_of, with_fault
from benchmarks.outlook_fleets import STANDARD, counted
from benchmarks.worlds import with_modes
from claimcurve.analyses.findings import Findings
from claimcurve.results.building.alert_register import Register
from claimcurve.simulation.truth import simulate
from tests.analyses.fleets import AS_OF, Claim, Results, Unit, announced, fleet_of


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
    assert (alert["observed"], alert["expected"], alert["excess_cost"]) == pytest.approx((20, 3, 1700), rel=0.05)
    assert alert["p_value"] == pytest.approx(stats.binom.sf(19, 26, 1 / 3), rel=0.3)


def test_one_lemon_is_not_a_bad_batch():
    units = batch("2024-01", [Claim(5)] * 2) + batch("2024-02", [Claim(9)] * 4) + batch("2024-03", [])
    units[-1].claims = [Claim(age) for age in range(20)]
    assert not Results(fleet_of(units)).rows("alerts")


def test_a_mode_past_max_modes_is_still_scanned():
    common = [Claim(3, "fan")] * 50
    units = batch("2024-01", common) + batch("2024-02", common) + batch("2024-03", common + [Claim(7, "leak")] * 12)
    alert = Results(fleet_of(units), max_modes=1).row("alerts")
    assert (alert["failure_mode"], alert["observed"]) == ("leak", 12) and alert["expected"] < 0.5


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


def test_a_season_is_no_alert():
    assert not any(alerts_of(simulate(SEASONAL, seed).fleet()) for seed in range(5))


def test_a_peak_in_each_january_is_a_season_too():
    units = [
        Unit(
            age,
            [
                Claim(day, weight=3 if (AS_OF.toordinal() - age + day) % 365.25 < 31 else 1)
                for day in range(age % 10, age, 10)
            ],
            weight=1000,
        )
        for age in range(1, 1461, 23)
    ]
    assert not alerts_of(fleet_of(units, identified=False))


@pytest.mark.parametrize(
    ("fault", "kind", "months"),
    [
        ({"design_change": (date(2023, 9, 1), 2.2)}, "production_shift", (9, None)),
        ({"field_fix": (date(2023, 9, 1), 2.2)}, "calendar_shift", (9, None)),
        ({"event": (date(2023, 9, 1), date(2023, 11, 30), 3)}, "calendar_shift", (9, 11)),
        ({"bad_month": date(2023, 9, 1)}, "production_month", (9, 9)),
    ],
)
def test_one_fault_is_one_alert(fault, kind, months):
    product = simulate(with_fault(SEASONAL, 1, **fault), 1)
    [alert] = alerts_of(product.fleet())
    assert (alert["failure_mode"], alert["kind"]) == ("seal", kind)
    assert (alert["period"].month, alert["last_period"] and alert["last_period"].month) == months
    assert alert["ratio_lower"] < (2.2 if months[1] is None else 3) < alert["ratio_upper"]
    if months[1] is None:
        is_later = ~product.known & (product.claims.mode == 1)
        is_later &= (product.built[product.claims.unit] >= np.datetime64("2023-09-01").astype(int)) | (kind[0] == "c")
        assert alert["cost_at_stake"] == pytest.approx(product.claims.cost[is_later].sum() * (1 - 1 / 2.2), rel=0.2)
        stated = {"name": "known", "built_from" if kind[0] == "p" else "from": "2023-09-01"}
        assert not alerts_of(product.fleet(), changes=[stated])


def test_a_fault_of_every_mode_is_one_alert_and_a_cure_is_none():
    [alert] = alerts_of(simulate(with_modes(SEASONAL, field_fix=(date(2024, 2, 1), 1.8)), 2).fleet())
    assert (alert["failure_mode"], alert["kind"]) == ("(all)", "calendar_shift")
    assert alert["ratio"] == pytest.approx(1.8, rel=0.12)
    assert not alerts_of(simulate(with_modes(SEASONAL, design_change=(date(2023, 2, 1), 0.4)), 2).fleet())


def test_one_bad_lot_among_400_is_found():
    [alert] = alerts_of(simulate(with_fault(SEASONAL, 0, bad_values=(("lot", "L0123", 4),)), 3).fleet())
    assert (alert["kind"], alert["failure_mode"], alert["value"], alert["units"]) == (
        "group",
        "controller",
        "L0123",
        100,
    )
    assert alert["ratio_lower"] < 4 < alert["ratio_upper"]


def test_a_plant_is_not_blamed_for_its_supplier():
    fleet = simulate(with_fault(SEASONAL, 0, bad_values=(("supplier", "Bolt", 2.5),)), 4).fleet()
    results = Results(fleet, only=["alerts", "mcf_by_group"], compare_by=["plant", "supplier"])
    assert [(alert["failure_mode"], alert["value"]) for alert in results.rows("alerts")] == [("controller", "Bolt")]
    bolt = results.row("risk_factors", failure_mode="controller", value="Bolt")
    assert bolt["rate_ratio_lower"] < 2.5 < bolt["rate_ratio_upper"]
    for plant in results.rows("risk_factors", failure_mode="controller", attribute="plant"):
        assert plant["rate_ratio"] == pytest.approx(1, abs=0.1)
    assert any("misleads" in (note or "") for note in results.column("mcf_by_group", "note", attribute="plant"))


def test_an_alert_is_announced_once_though_it_grows_or_lapses():
    def table(*alerts):
        findings = Findings("van")
        findings.add(
            "alerts",
            failure_mode="seal",
            kind=[kind for kind, _ in alerts],
            period=[date(2024, m, 1) for _, m in alerts],
        )
        return findings.tables()["alerts"]

    register, days = Register([]), [date(2024, 6, day) for day in range(1, 5)]
    [first] = announced(register, table(("production_month", 3)), days[0])[1]
    assert announced(register, table(), days[1])[1] == []
    rows, new = announced(register, table(("production_shift", 2), ("calendar_month", 3)), days[2])
    assert rows[0]["alert_id"] == first["alert_id"] != rows[1]["alert_id"]
    assert [row["first_raised"] for row in rows] == [days[0], days[2]] and len(new) == 1
