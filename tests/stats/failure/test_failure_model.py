"""The failure model's parts against slow second opinions, and its tables against known truths."""

import json
import weakref
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.forecast_accuracy import ASSUMPTIONS
from benchmarks.worlds import LAUNCHED, ONE_MODE, STEADY, with_modes
from claimcurve.errors import UsageError
from claimcurve.ledger.product import Product
from claimcurve.policies.unit.sources import unit_of
from claimcurve.settings import ProductSettings
from claimcurve.settings.loading import settings_from
from claimcurve.simulation.truth import simulate
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.delay import share_reported
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure import rate_model
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.forecast.history import History
from claimcurve.stats.mixed_poisson.design import Design, Term, covariance_of
from claimcurve.stats.mixed_poisson.fitting import fit_mixed
from claimcurve.stats.model.unit_curves import curves_alone
from claimcurve.stats.numerics.newton import NotConvergedError
from tests.analyses.fleets import Claim, Results, Unit, fleet_of, random_units, slow_share_reported

SMALL = replace(ONE_MODE, units=15_000)


@pytest.mark.parametrize("seed", range(3))
def test_the_table_matches_a_loop_over_units_and_days(seed):
    units = random_units(seed)
    table, reported = LexisTable.of(Exposure(fleet_of(units)), 0), slow_share_reported(units)
    in_hand, to_come = np.zeros((2, len(table.cells.band)))
    for row, unit in enumerate(units):
        for age in range(unit.entry, int(min(unit.limit, unit.end)) + 1):
            [cell] = table.cells_of(np.array([row]), np.array([age]))
            assert table.age_edges[table.cells.band[cell]] <= age < table.age_edges[table.cells.band[cell] + 1]
            in_hand[cell] += reported(unit.age - age)
            to_come[cell] += 1 - reported(unit.age - age)
    assert table.cells.in_hand == pytest.approx(in_hand, abs=1e-6)
    assert table.cells.to_come == pytest.approx(to_come, abs=1e-6)


def test_the_regression_matches_a_general_optimiser():
    random = np.random.default_rng(0)
    design = Design(np.divmod(np.arange(35), 7), (5, 7))
    walk = np.minimum.outer(np.arange(1, 8), np.arange(1, 8))
    terms = [Term("lot", 0, np.eye(5), 0.3), Term("walk", 1, walk, 0.1)]
    counts, expected = random.poisson(20 * np.exp(0.1 * design.levels[1])).astype(float), np.full(35, 20.0)
    fit = fit_mixed(design, counts, expected, terms)
    columns = np.hstack([np.eye(5)[design.levels[0]], np.eye(7)[design.levels[1]]])
    precision = np.linalg.inv(covariance_of(design, terms))

    def loss(effects):
        linear = columns @ effects
        return (expected @ np.exp(linear) - counts @ linear) / fit.dispersion + effects @ precision @ effects / 2

    assert fit.effects == pytest.approx(minimize(loss, np.zeros(12)).x, abs=1e-3)


def test_a_model_that_has_given_its_rows_is_freed_without_the_collector():
    model = History(Exposure(fleet_of([Unit(99, [Claim(40)])] * 3)), ASSUMPTIONS).fit()
    held = weakref.ref(model)
    assert model.rows
    del model
    assert held() is None


def test_a_price_worked_by_hand():
    # Three claims of 100 in 300 unit-days, over the 60.5 days that an age limit of 60 covers.
    model = History(Exposure(fleet_of([Unit(99, [Claim(40)])] * 3)), ASSUMPTIONS).fit()
    unit = unit_of(curves_alone(model), Contract(Limits(60)))
    both = (unit.average().population, unit.population)
    found = np.concatenate([figure(users.ends()) for users in both for figure in (users.claims, users.cost)])
    assert found == pytest.approx(np.array([1, 100, 1, 100]) * 60.5 / 99.5)


def test_rate_effects_find_the_lot_the_fix_and_the_season():
    truth = with_modes(ONE_MODE, bad_month=date(2022, 5, 1), field_fix=(date(2024, 3, 1), 0.6), season=0.4)
    results = Results(simulate(truth, 0).fleet(), only=["rate_effects"])

    def ratio(kind, year, month):
        row = results.row("rate_effects", failure_mode="pump", kind=kind, period=date(year, month, 1))
        assert row["rate_ratio_upper"] < 1.5 * row["rate_ratio_lower"]
        return row["rate_ratio"]

    assert ratio("production_month", 2022, 5) / ratio("production_month", 2022, 8) == pytest.approx(3, rel=0.12)
    assert ratio("calendar_month", 2024, 7) / ratio("calendar_month", 2024, 1) == pytest.approx(0.6, rel=0.1)
    assert (ratio("season", 2024, 1), ratio("season", 2024, 7)) == pytest.approx((1.4, 0.6), rel=0.1)


@pytest.mark.parametrize(("fault", "key"), [("design_change", "built_from"), ("field_fix", "from")])
def test_a_stated_change_gets_its_ratio_and_its_saving(fault, key):
    day, held = date(2023, 9, 16), 0
    for seed in range(8):
        changed, plain = (simulate(each, seed) for each in (with_modes(SMALL, **{fault: (day, 0.5)}), SMALL))
        results = Results(
            changed.fleet(), only=["change_effects"], changes=[{"name": "new", "modes": "PUMP", key: day}]
        )
        row, saved = (
            results.row("change_effects", failure_mode="(all)"),
            plain.claims.cost.sum() - changed.claims.cost.sum(),
        )
        assert row["rate_ratio"] == pytest.approx(0.5, rel=0.25)
        assert row["saving"] == pytest.approx(row["saving_so_far"] + row["saving_to_come"])
        held += row["rate_ratio_lower"] < 0.5 < row["rate_ratio_upper"]
        held += row["saving_lower"] < saved < row["saving_upper"]
    assert held >= 14


def test_a_change_to_one_mode_moves_all_claims_by_that_modes_share():
    day, pump = date(2023, 1, 1), SMALL.modes[0]
    # Two modes alike, and one of them halved: (1 + 0.5) / 2.
    truth = replace(SMALL, units=30_000, modes=(replace(pump, design_change=(day, 0.5)), replace(pump, name="fan")))
    changes = [{"name": "new", "modes": "pump", "built_from": day}]
    results = Results(simulate(truth, 0).fleet(), only=["change_effects"], changes=changes)
    own, total = results.rows("change_effects")
    assert (own["failure_mode"], total["failure_mode"]) == ("pump", "(all)")
    assert total["rate_ratio"] == pytest.approx((1 + own["rate_ratio"]) / 2, abs=0.03)
    assert own["rate_ratio_upper"] < total["rate_ratio_lower"] < 0.75 < total["rate_ratio_upper"] < 0.85
    assert total["saving"] == own["saving"]


def test_a_change_with_no_claims_after_it_is_named_and_not_guessed():
    results = Results(
        simulate(SMALL, 0).fleet(), only=["change_effects"], changes=[{"name": "next", "from": "2025-03-01"}]
    )
    assert results.row("change_effects")["rate_ratio"] is None
    assert "'next' cannot be measured" in results.row("warnings")["message"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([{"name": "a"}], "either `built_from`"),
        ([{"name": "a", "from": "2024-01-01", "built_from": "2024-01-01"}], "either `built_from`"),
        ([{"name": "a", "from": "2024-01-01"}] * 2, "two changes are named 'a'"),
    ],
)
def test_a_badly_stated_change_is_refused(changes, message):
    with pytest.raises(UsageError, match=message):
        settings_from({"changes": changes}, "settings")


def test_a_unit_built_now_costs_what_the_new_design_does():
    product = simulate(with_modes(ONE_MODE, design_change=(date(2023, 1, 1), 0.5)), 0)
    results = Results(product.fleet(), only=["expected_cost"], warranty={"age_limit": 1096})
    row, plain = results.row("expected_cost", failure_mode="(all)"), 200 * (1096.5 / 2200) ** 1.5
    assert row["cost_per_unit"] == pytest.approx(product.claims.cost.sum() / ONE_MODE.units, rel=0.04)
    assert row["cost_per_unit_latest_lower"] < plain / 2 < row["cost_per_unit_latest_upper"] < 0.62 * plain


@pytest.mark.parametrize("has_end_dates", [True, False])
def test_no_unit_is_forecast_to_die_twice(has_end_dates):
    product = simulate(with_modes(replace(ONE_MODE, units=2000, frailty=0), scale=500, ends_unit=True), 0)
    fleet = product.fleet()
    if not has_end_dates:
        exit_ = np.minimum(fleet.calendar.as_of - fleet.units.start, 1096)
        fleet = replace(fleet, units=replace(fleet.units, end_age=np.full(2000, np.inf), exit=exit_))
    results = Results(fleet, only=["warranty_reserve"])
    row = results.row("warranty_reserve")
    assert row["future_claims"] + row["unreported_claims"] == pytest.approx((~product.known).sum(), rel=0.08)
    assert "its unit" in results.caveats("warranty_reserve")


def test_a_fit_that_does_not_converge_falls_back_by_name(monkeypatch):
    def only_simple_fits(design, counts, expected, terms, candidates=None):
        if candidates:
            raise NotConvergedError
        return fit_mixed(design, counts, expected, terms)

    monkeypatch.setattr(rate_model, "fit_mixed", only_simple_fits)
    product = simulate(SMALL, 0)
    results = Results(product.fleet(), only=["warranty_reserve"])
    assert results.row("failure_models", converged=False)["form"] == "age_only"
    assert "did not converge, so the simpler age_only" in results.row("warnings")["message"]
    assert results.row("warranty_reserve")["reserve"] == pytest.approx(
        product.claims.cost[~product.known].sum(), rel=0.1
    )


def test_a_product_with_no_claims_yet_is_forecast_from_its_forerunner():
    older = Product("old", simulate(STEADY, 1).fleet(), ProductSettings(), "days")
    product = simulate(replace(LAUNCHED, units=300, selling_days=5), 0)
    fleet = product.fleet()
    results = Results(
        replace(fleet, claims=fleet.claims.take(slice(0)), modes=()),
        only=["warranty_reserve"],
        forerunner=older,
        like="old",
    )
    assert results.row("warranty_reserve")["reserve"] == pytest.approx(product.claims.cost.sum(), rel=0.35)
    assert json.loads(results.row("failure_models", failure_mode="gearbox")["age_curves"])["forerunner"] > 0.5


def test_a_young_fleet_borrows_the_delays_that_it_cannot_have_shown():
    slow = replace(SMALL, mean_delay=90)
    lent, young = (
        share_reported(simulate(slow, 0).fleet()),
        simulate(with_modes(replace(slow, selling_days=90), shape=0.7), 1).fleet(),
    )
    assert share_reported(young)[45] > lent[45] + 0.15
    assert share_reported(young, lent)[45] == pytest.approx(lent[45], abs=0.05)
