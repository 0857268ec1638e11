"""Repair or replace for one part."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.replay import UNLIKE, fresh, run_part
from claimcurve.ledger.books import Books
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.policies.servicing import Corner, RepairOrReplace, Window
from claimcurve.policies.unit.closed_form import ClosedFormUnit, Formula
from claimcurve.settings import ProductSettings
from claimcurve.settings.renumbering import renumbered
from claimcurve.simulation.truth import ModeTruth, simulate
from claimcurve.stats.contract import Contract, Limits
from tests.analyses.fleets import Results

WARRANTY = {"age_limit": 1096, "usage_limit": 60_000}
TRIM, DRIVE = UNLIKE.modes
SMALL = replace(UNLIKE, units=3000, modes=(TRIM, DRIVE, ModeTruth("hose", 2.5, 5000, mean_cost=400)))
TABLE = "policy_part_servicing"


@cache
def fleet(truth=SMALL):
    return simulate(truth, 0).fleet()


def results_of(modes, truth=SMALL, only=(TABLE,), **settings):
    return Results(fleet(truth), only=list(only), warranty=WARRANTY, policy={"servicing": {"modes": modes}}, **settings)


def test_a_new_part_keeps_its_units_frailty_by_hand():
    # A unit of frailty z fails at the rate z, for a year, and a repair costs 1. A new part then changes no later claim,
    # so at a price of 3 it adds 2 wherever there is a failure at all: with chance 1 - (1 + 0.25) ** -4.
    unit = ClosedFormUnit(
        contract=Contract(Limits(1.0)), usage_rate=None, modes=(Formula("pump", lambda ages, _: ages, 1.0),)
    )
    users, always = replace(unit.population, frailty=0.25), Window(Corner(0, 0), Corner(1, math.inf))
    of_part, of_unit = (RepairOrReplace(users, 3.0, is_of_part=so) for so in (True, False))
    failing = 1 - 1.25**-4
    assert of_part.with_window(always) == pytest.approx([2 * failing, failing], rel=1e-4)
    assert of_part.all_replacements() == pytest.approx(1, rel=1e-4)
    assert of_unit.with_window(always)[0] < 2 * failing - 0.01


@pytest.mark.parametrize("degree", [None, 0.4])
def test_every_strategy_costs_what_it_says_when_it_is_replayed(degree):
    truth = replace(UNLIKE, units=5000, frailty=0.7, modes=(TRIM, replace(DRIVE, scale=650, repair_degree=degree)))
    rows = results_of({"drive": {"replace_cost": 1200}}, truth).rows(TABLE)
    replayed = np.array([run_part(*fresh(truth, 0), row) for row in rows])
    assert [row["cost_per_unit"] for row in rows] == pytest.approx(replayed, rel=0.06)
    [(best, cost)] = [pair for pair in zip(rows, replayed, strict=True) if pair[0]["is_best"]]
    assert best["saving_lower"] < replayed[0] - cost < best["saving_upper"] and cost < 1.01 * replayed.min()


def test_each_part_has_its_own_costs_and_its_own_advice():
    modes = {
        "Drive": {"replace_cost": 1200},
        "trim": {"replace_cost": 200, "repair_cost": 50},
        "fan": {"replace_cost": 1},
    }
    results = results_of(modes, only=["recommendations", "expected_cost"])
    drive, trim = (results.row("recommendations", failure_mode=name) for name in ("drive", "trim"))
    assert drive["worth_acting_on"] and drive["advice"].startswith("Replace drive at")
    assert (trim["advice"], trim["saving_per_unit"]) == ("Keep repairing every failure of trim.", 0)
    today = results.row(TABLE, failure_mode="drive", strategy="always_repair")
    priced = results.row("expected_cost", failure_mode="drive")
    assert today["cost_per_unit"] == pytest.approx(priced["cost_per_unit_latest"], rel=1e-3)
    assert results.row(TABLE, failure_mode="trim", is_best=True)["repair_cost"] == pytest.approx(50)
    # Another product may have the fan, and nobody has asked about new units.
    [warning] = [text for text in results.column("warnings", "message") if "policy" in text]
    assert "repair_cost is 50" in warning and "no mode fan" in results.caveats(TABLE)


def test_a_part_that_the_tables_pool_has_the_same_answer():
    modes = {"hose": {"replace_cost": 300}}
    shown, pooled = (results_of(modes, max_modes=most).column(TABLE, "cost_per_unit") for most in (3, 1))
    assert pooled == pytest.approx(shown, rel=0.15)


def test_a_part_is_followed_through_its_own_cover():
    truth = replace(SMALL, usage_limit=math.inf, age_limit=365, modes=(TRIM, replace(DRIVE, age_limit=1096)))
    warranty = {"age_limit": 365, "modes": {"drive": {"age_limit": 1096}}}
    settings = ProductSettings(warranty=warranty, policy={"servicing": {"modes": {"drive": {"replace_cost": 1500}}}})
    tables = ProductRun.of(Product.of("van", fleet(truth), settings, "days", Books()), [TABLE]).run_all()
    best = tables[TABLE].to_pylist()[-1]
    assert best["age_2"] > 365
    assert best["cost_per_unit"] == pytest.approx(run_part(*fresh(replace(truth, age_limit=1096), 0), best), rel=0.06)


def test_the_settings_follow_a_renumbering_and_name_a_mode_once():
    settings = ProductSettings(policy={"servicing": {"modes": {"P1": {"replace_cost": 5}}}})
    assert list(renumbered(settings, lambda _: "P2").policy.servicing.modes) == ["P2"]
    with pytest.raises(ValueError, match="are one mode"):
        ProductSettings(policy={"servicing": {"modes": {name: {"replace_cost": 5} for name in ("P1", "p1")}}})
