"""Whatever the fleet, each table is filled or skipped with a reason; and what theory says cannot matter does not."""

import gc
import json
import math
import weakref
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.model_fleets import STANDARD
from benchmarks.outlook_fleets import counted
from claimcurve.analyses.models import time_scales
from claimcurve.analyses.models.product_model import model_from_json
from claimcurve.errors import UsageError
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.schema.models import TABLES
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth
from claimcurve.stats.fleet import Readings
from claimcurve.stats.forecast.backtest import backtest
from claimcurve.stats.forecast.projection import project
from claimcurve.stats.intensity.fits import FormFit
from claimcurve.stats.months import last_whole_month
from tests.analyses.models.fleets import WARRANTY, Results, event_list, simulated, with_claims, with_rates, with_units
from tests.stats.making import make_fleet, random_fleet

pytestmark = pytest.mark.filterwarnings("error")

NO_USAGE = {"read_share": 0, "claim_read_share": 0}


def assert_sound(results):
    for table in TABLES:
        status, reason = results.status(table.name)
        assert status in ("ok", "skipped"), reason
        assert bool(results.rows(table.name)) == (status == "ok")
        assert reason or status == "ok"
    for table in ("usage_rate_fits", "intensity_fits", "lifetime_fits"):
        for row in results.rows(table):
            assert np.isfinite(np.hstack(list(json.loads(row["parameters"]).values()))).all()
    for row in results.rows("expected_cost"):
        assert 0 <= (row["claims_per_unit_lower"] or 0) <= row["claims_per_unit"]
        assert row["claims_per_unit"] <= (row["claims_per_unit_upper"] or math.inf)
    for row in results.rows("time_scale_fits", method="likelihood"):
        assert 0 <= row["usage_weight_lower"] <= row["usage_weight"] + 1e-6 <= row["usage_weight_upper"] + 2e-6
        assert row["scale"] > 0
    if results.model is not None:
        assert model_from_json(results.row("fitted_models")["model"]) == results.model
    if results.in_cover is not None:
        assert ((results.in_cover >= 0) & (results.in_cover <= 1)).all()


def odd_fleet(seed):
    """A tiny fleet full of ties, with idle units, wild rates, unread units, several modes and usage limits."""
    random = np.random.default_rng(seed)
    fleet = random_fleet(seed, dated=seed % 2 == 0)
    units, claims = len(fleet.units.exit), len(fleet.claims.age)
    rates = np.exp(random.choice([0.001, 0.5, 3]) * random.standard_normal(units)) * (random.random(units) > 0.1)
    usage = np.where(random.random(claims) < random.random(), rates[fleet.claims.unit] * fleet.claims.age, np.nan)
    fleet = with_rates(fleet, np.where(random.random(units) < random.choice([0, 0.5, 1]), rates, np.nan))
    fleet = with_claims(
        replace(fleet, modes=("a", "b", "c")), usage=usage, mode=random.geometric(0.7, claims).clip(max=3) - 1
    )
    return with_units(fleet, usage_limit=random.choice([np.inf, 8.0, 30.0], units if seed % 3 else 1))


ODD_SEEDS = [*range(50), 345, 546]


@cache
def odd_results(seed):
    stated = [None, {"distribution": "uniform", "low": 0, "high": 2}, {"distribution": "fixed", "value": 3}]
    warranty = {"age_limit": 12, "usage_limit": 8, "alternatives": [{"usage_limit": 9}, {"age_limit": 0}]}
    return Results(odd_fleet(seed), min_claims=1 + seed % 8, warranty=warranty, usage_rate=stated[seed % 7 // 3])


@pytest.mark.parametrize("seed", ODD_SEEDS)
def test_odd_fleets(seed):
    assert_sound(odd_results(seed))


@pytest.mark.parametrize(
    ("table", "fewest"),  # the others have too few claims, or too few readings
    [
        *[("fitted_models", 50), ("intensity_fits", 47), ("lifetime_fits", 47), ("expected_cost", 47)],
        *[("usage_rate_fits", 45), ("time_scale_fits", 33), ("impact_curves", 33)],
    ],
)
def test_most_odd_fleets_are_fitted_and_not_skipped(table, fewest):
    assert sum(bool(odd_results(seed).rows(table)) for seed in ODD_SEEDS) >= fewest


@pytest.mark.parametrize(
    ("windows", "claims", "reason"),
    [
        ([(0, 50)] * 9, [], "there are 0"),
        ([(0, 50)] * 9, [(0, 3), (1, 9)], "there are 2"),
        ([(0, 50)] * 9, [(unit, 7) for unit in range(9)], "two or more ages"),
        ([(0, 0)] * 9, [(unit, 0) for unit in range(9)], "past age 0"),
        ([(0, 900)] * 9, [(unit, 900 - unit % 2) for unit in range(9)], "bunched"),
    ],
)
@pytest.mark.parametrize("dated", [True, False])
def test_too_little_is_a_stated_result(windows, claims, reason, dated):
    results = Results(make_fleet(windows, claims, dated=dated), warranty={"age_limit": 50})
    assert_sound(results)
    assert results.model is None
    assert results.status("expected_cost")[0] == "skipped"
    assert reason in results.status("expected_cost")[1]


@pytest.mark.parametrize("error", [0.2, -0.2, 25.0])
@pytest.mark.parametrize(
    ("form", "lean", "slope"),  # of ln Λ against the lean at twice the median rate, with a shape of 2
    [("inverse", 0.999, 2), ("inverse", 0.001, 1), ("linear_scale", 0.999, 1), ("exponential", 0.001, 1)],
)
def test_an_error_next_to_a_bound_keeps_its_size_and_sign(form, lean, slope, error):
    fit = FormFit(form, np.array([math.log(2), lean, 0]), np.zeros((3, 0)), 0, False, True, oldest=100, median_rate=10)
    [variant] = fit.nudged(np.array([[0], [error], [0]]))
    assert min(variant.intensity.parameters.values()) > 0
    change = math.log(variant.intensity.cumulative(50, 20) / fit.intensity.cumulative(50, 20))
    assert variant.reach * change == pytest.approx(slope * error, rel=0.01 if abs(error) < 1 else 0.3)


def test_a_fleet_of_no_units():
    fleet = make_fleet([(0, 5)], [])
    assert_sound(Results(replace(fleet, units=fleet.units.take(slice(0)))))


def test_one_unit_is_fitted_with_a_caveat():
    results = Results(make_fleet([(0, 100)], [(0, age) for age in (20, 45, 60, 80, 90, 99)], dated=False), None)
    assert "these units alone" in results.status("intensity_fits")[1]
    assert "age_limit" in results.status("expected_cost")[1]


def test_usage_rates_are_fitted_without_any_claim():
    fleet = simulated(units=3000)
    results = Results(replace(fleet, claims=fleet.claims.take(slice(0))))
    assert_sound(results)
    assert results.model.modes == ()
    assert results.model.usage_rate.median == pytest.approx(55, rel=0.05)


def test_a_usage_limit_without_usage_data_is_priced_by_age_and_says_so():
    longer = {"age_limit": 1096, "usage_limit": 90_000}
    results = Results(simulated(units=5000, **NO_USAGE), warranty=WARRANTY | {"alternatives": [longer]})
    assert_sound(results)
    assert results.in_cover is None
    assert {row["form"] for row in results.rows("intensity_fits")} == {"age_only"}
    assert [row["extrapolated"] for row in results.rows("expected_cost", failure_mode="(all)")] == [False, True]
    assert "by age alone" in results.status("expected_cost")[1]


def test_counted_units_in_their_millions_give_the_same_fit():
    fleet = simulated(units=5000, usage_limit=np.inf, **NO_USAGE)
    many = counted(fleet)
    many = with_claims(with_units(many, weight=many.units.weight * 1e6), weight=1e6, cost=many.claims.cost * 1e6)
    each, counts = (Results(one, warranty={"age_limit": 1096}) for one in (fleet, many))
    assert_sound(counts)
    assert counts.row("expected_cost", failure_mode="(all)")["cost_per_unit"] == pytest.approx(
        each.row("expected_cost", failure_mode="(all)")["cost_per_unit"], rel=0.02
    )
    shapes = [one.row("intensity_fits", failure_mode="(all)")["shape"] for one in (each, counts)]
    assert shapes[1] == pytest.approx(shapes[0], rel=1e-3)


def test_the_last_month_of_a_nevada_chart_counts_whole():
    fleet = make_fleet([(0, 12)], [(0, month) for month in range(13)], weight=[1000], identified=False)
    fleet = with_claims(replace(fleet, calendar=replace(fleet.calendar, step="M")), weight=10.0)
    fleet = with_units(fleet, age_limit=12.0)
    row = Results(fleet, "months", warranty={"age_limit": 12}).row("expected_cost", failure_mode="(all)")
    assert (row["claims_per_unit"], row["extrapolated"]) == (pytest.approx(130 / 1000), False)


def test_without_costs_only_claims_are_given():
    results = Results(with_claims(simulated(units=2000), cost=np.nan), warranty=WARRANTY)
    row = results.row("expected_cost", failure_mode="(all)")
    assert row["claims_per_unit_upper"] > row["claims_per_unit"] > 0
    assert row["cost_per_unit"] is row["cost_per_unit_upper"] is None


def test_rare_modes_are_pooled_and_the_modes_add_up():
    fleet = simulated(units=3000)
    mode = fleet.claims.mode.copy()
    mode[[5, 50, 100]] = 3, 3, 4
    results = Results(with_claims(replace(fleet, modes=(*fleet.modes, "x", "y")), mode=mode), warranty=WARRANTY)
    costs = {row["failure_mode"]: row["cost_per_unit"] for row in results.rows("expected_cost")}
    assert costs.pop("(all)") == pytest.approx(sum(costs.values()))
    assert list(costs) == ["age", "usage", "both", "(rare)"]
    assert 0 < costs["(rare)"] < 0.02 * sum(costs.values())
    assert len(results.model.time_scales) == 4
    assert "(rare)" in results.status("intensity_fits", "x")[1]
    assert "share of the intensity" in results.status("intensity_fits", "(rare)")[1]


def test_usage_from_claims_alone_is_called_weak():
    assert "weakly determined" in Results(simulated(units=3000, read_share=0)).status("usage_rate_fits")[1]
    assert Results(simulated(units=3000)).status("usage_rate_fits") == ("ok", "")


def test_delivery_mileage_is_not_taken_for_a_rate():
    fleet = simulated(units=3000)
    early = np.setdiff1d(np.arange(3000), fleet.readings.unit)
    added = (early, early % 4.0, np.full(len(early), 900.0))
    readings = Readings(*map(np.append, (fleet.readings.unit, fleet.readings.age, fleet.readings.usage), added))
    noisy = Results(replace(fleet, readings=readings.take(np.argsort(readings.unit))))
    assert noisy.model.usage_rate.parameters == pytest.approx(Results(fleet).model.usage_rate.parameters)


def test_a_zero_on_a_claim_is_no_reading():
    fleet = simulated(units=3000)
    blank, zero = (
        with_claims(fleet, usage=np.where(fleet.claims.unit % 3, fleet.claims.usage, each)) for each in (np.nan, 0)
    )
    assert Results(zero).model == Results(blank).model


def test_a_warranty_far_past_the_data_is_flagged():
    results = Results(simulated(units=20_000, selling_days=300), warranty=WARRANTY)
    assert results.row("expected_cost", failure_mode="(all)")["extrapolated"]
    assert "a mode that has not shown yet" in results.status("expected_cost")[1]


def test_units_that_all_have_one_rate():
    fleet, rates = event_list(0)
    results = Results(with_rates(fleet, 0 * rates + 7), None, warranty={"usage_limit": 3500})
    assert results.parameters("usage_rate_fits", distribution="fixed") == {"value": pytest.approx(7)}
    claims = results.row("expected_cost", failure_mode="(all)")["claims_per_unit"]
    assert claims == pytest.approx(results.model.overall.intensity.cumulative(500, 7))


def test_two_kinds_of_user_are_flagged():
    fleet, rates = event_list(0, units=1500)
    results = Results(with_rates(fleet, rates * np.where(np.arange(1500) % 3, 1, 30)), None)
    assert "misses the rates read" in results.status("usage_rate_fits")[1]


def test_claims_that_no_form_follows_bring_a_warning():
    modes = (ModeTruth("early", 0.3, 1e6), ModeTruth("wear", 6, 1200))
    fleet = simulated(modes=modes, usage_limit=np.inf, selling_days=1200, **NO_USAGE)
    assert not Results(fleet).rows("warnings")
    assert "No form follows" in Results(with_claims(fleet, mode=0)).row("warnings")["message"]


def test_years_and_thousands_of_km_give_the_same_answers():
    fleet, rates = event_list(2, units=1500)
    fleet = with_units(with_rates(fleet, np.where(np.arange(1500) % 2, rates, np.nan)), usage_limit=1e5)

    def answers(age, usage):
        scaled = with_units(fleet, entry=fleet.units.entry / age, exit=fleet.units.exit / age, usage_limit=1e5 / usage)
        readings = replace(fleet.readings, age=fleet.readings.age / age, usage=fleet.readings.usage / usage)
        scaled = with_claims(replace(scaled, readings=readings), age=fleet.claims.age / age)
        results = Results(scaled, None, warranty={"age_limit": 900 / age, "usage_limit": 30_000 / usage})
        columns = {
            "intensity_fits": ["shape", "is_best"],
            "time_scale_fits": ["usage_weight", "usage_weight_upper", "shape"],
            "lifetime_fits": ["is_best"],
            "expected_cost": ["cost_per_unit", "cost_per_unit_upper"],
        }
        return [1.0 * (row[name] or 0) for table in columns for row in results.rows(table) for name in columns[table]]

    assert answers(365.25, 1000) == pytest.approx(answers(1, 1), rel=1e-5)


def test_the_order_of_units_changes_nothing():
    fleet = simulated(units=3000, claim_read_share=0.5)

    def flipped(rows):
        rows = replace(rows, unit=2999 - rows.unit)
        return rows.take(np.lexsort((rows.age, rows.unit)))

    backwards = replace(
        fleet,
        units=fleet.units.take(slice(None, None, -1)),
        claims=flipped(fleet.claims),
        readings=flipped(fleet.readings),
    )
    one, other = (Results(each, warranty=WARRANTY) for each in (fleet, backwards))
    for table in ("expected_cost", "time_scale_fits"):
        assert one.rows(table)
        for row, same in zip(one.rows(table), other.rows(table), strict=True):
            numbers = [name for name, value in row.items() if isinstance(value, float)]
            assert [row[name] for name in numbers] == pytest.approx([same[name] for name in numbers], rel=1e-6)


def fitted_today(fleet):
    """The history that the backtests cut short, and the model behind the published forecast."""
    run = ProductRun.of(Product("p", fleet, ProductSettings(warranty=WARRANTY), "days"), ["claim_forecast"])
    run.run_all()
    return run.results["history"], run.results["failure_model"]


def test_a_backtest_predicts_what_a_refresh_on_its_day_would_have():
    """With usage in play, where a backtest takes a shorter way to the usage rates and intensities."""
    fleet = simulated(units=3000)
    tested = backtest(fitted_today(fleet)[0], 6, 0.9)
    _, then = fitted_today(fleet.known_at(tested.cutoff))
    assert then.usage_rate is not None
    claims = project(then, last_whole_month(fleet.calendar)).claims[-1:, -1]
    expected = np.concatenate([claims.mean, *claims.bounds(0.9)])
    assert [tested.predicted, tested.lower, tested.upper] == pytest.approx(expected, rel=1e-6)


def test_a_backtest_lets_go_of_its_fleet_without_the_collector():
    history, _ = fitted_today(simulated(units=3000))
    held = []

    def recall(function, known, *arguments):
        held.extend(map(weakref.ref, (known, known.exposure, known.fleet)))
        return function(known, *arguments)

    gc.disable()
    try:
        assert backtest(history, 6, 0.9, recall).predicted > 0
        assert [each() for each in held] == [None] * 3
    finally:
        gc.enable()


def test_a_fault_in_one_fit_stops_no_other(monkeypatch):
    monkeypatch.setattr(time_scales, "fit_time_scales", lambda *_: 1 / 0)
    results = Results(simulated(units=2000), warranty=WARRANTY)
    assert results.status("time_scale_fits")[0] == "failed"
    assert len(results.rows("expected_cost")) == 1 + len(STANDARD.modes)


def test_a_model_that_cannot_be_read_names_the_way_out():
    with pytest.raises(UsageError, match="run --force"):
        model_from_json('{"modes": 3}')
