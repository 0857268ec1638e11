"""Whatever the fleet, each table is filled with coherent numbers or skipped with a reason."""

import math
import warnings
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.analyses.fleets import USUAL_TABLES, Claim, Results, Unit, fleet_of, random_units

BOUNDED = {
    "claim_forecast": ("claims", "cost"),
    "warranty_reserve": ("reserve",),
    "forecast_backtest": ("predicted",),
}


@st.composite
def fleets(draw):
    step = draw(st.sampled_from(["D", "D", "M", None]))
    identified = step != "M" and draw(st.booleans())
    ages = st.integers(0, 20 if step == "M" else 500)
    limit, has_costs, has_delays = draw(st.just(math.inf) | ages), draw(st.booleans()), draw(st.booleans())
    units = []
    for _ in range(draw(st.integers(1, 6))):
        unit = Unit(
            age=draw(ages),
            limit=draw(st.sampled_from([limit, limit, limit + 10])),
            entry=draw(st.sampled_from([0, 0, 0, 7])),
            end=draw(st.just(math.inf) | ages),
            built=draw(st.sampled_from([None, "2023-01", "2023-02"])),
            plant=draw(st.sampled_from([None, "A", "B"])),
            weight=1 if identified else draw(st.sampled_from([1, 3e6])),
            usage_limit=draw(st.sampled_from([math.inf, math.inf, 500])),
        )
        earliest = unit.entry + (step is None and unit.entry > 0)
        for _ in range(draw(st.sampled_from([0, 1, 3, 12])) * (unit.exit >= earliest)):
            age, weight = draw(st.integers(earliest, int(unit.exit))), 1 if identified else draw(st.integers(1, 900))
            cost = draw(st.sampled_from([0, 40, 7000])) * weight if has_costs else math.nan
            delay = draw(st.integers(0, unit.age - age)) if has_delays and step == "D" else math.nan
            mode = draw(st.sampled_from(["pump", "pump", "fan", "(rare)"]))
            unit.claims.append(Claim(age, mode, cost, delay, weight, draw(st.booleans()), draw(st.booleans())))
        units.append(unit)
    return fleet_of(units, step=step, identified=identified)


def test_every_table_is_coherent_or_skipped_and_each_is_often_filled():
    filled = Counter()

    @settings(max_examples=150, derandomize=True, deadline=None)
    @given(fleets(), st.booleans())
    def check(fleet, has_gap):
        results = coherent_results(fleet, has_gap)
        filled.update(table.name for table in USUAL_TABLES if results.rows(table.name))

    check()
    # A roll-forward needs costs and a past as well. Hypothesis draws other fleets when the code changes.
    fewest = {table.name: 3 if table.name == "reserve_rollforward" else 20 for table in USUAL_TABLES}
    assert {name: filled[name] for name in fewest if filled[name] < fewest[name]} == {}


def coherent_results(fleet, has_gap):
    gaps = [{"from": "2024-11-01", "to": "2024-11-30", "share": 0.5}] * has_gap
    unit = "months" if fleet.calendar and fleet.calendar.step == "M" else "days"
    with warnings.catch_warnings(action="error"):
        results = Results(fleet, compare_by=["plant"], recording_gaps=gaps, age_unit=unit, min_claims=5)

    for table in USUAL_TABLES:
        status = results.row("analysis_status", analysis=table.name)
        assert status["reason"] if status["status"] == "skipped" else results.rows(table.name) or table.name == "alerts"
    for table, names in BOUNDED.items():
        for row in results.rows(table):
            for name in (name for name in names if row[name] is not None):
                assert 0 <= row[f"{name}_lower"] <= row[name] <= row[f"{name}_upper"]
    if by_month := results.column("claim_forecast", "claims", failure_mode="(all)"):
        row = results.row("warranty_reserve")
        assert sum(by_month) == pytest.approx(row["future_claims"] + (row["unreported_claims"] or 0))
        assert sum(results.column("claim_forecast", "claims")) == pytest.approx(2 * sum(by_month))
        assert (row["reserve"] is not None) == fleet.has_costs
    return results


def test_the_order_of_the_units_changes_nothing():
    units = random_units(0, 80)
    forward, backward = (Results(fleet_of(each), compare_by=["plant"]) for each in (units, units[::-1]))
    for table in USUAL_TABLES:
        assert forward.rows(table.name)
        for one, other in zip(forward.rows(table.name), backward.rows(table.name), strict=True):
            assert one == pytest.approx(other)
