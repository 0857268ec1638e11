"""Pricing a pool once, by band, against tabulating each of its rows alone."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.policies.pricer import claims_under, cost_under
from claimcurve.policies.row_prices import prices_by_row
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.contract import Limits

OFFERS = [Limits(1096, 60_000), Limits(400, 15_000), Limits(2500, 150_000)]
MODES = (
    ModeTruth("gear", 1.5, 2500),
    ModeTruth("seal", 1, 900_000, design_change=(date(2024, 3, 1), 300)),
    *(ModeTruth(f"part {n}", 0.7 + n / 8, 1096 * 60 ** (1 / (0.7 + n / 8)), mean_cost=50 + 90 * n) for n in range(8)),
)


# A row that is priced alone ends only its own units along its pool's errors, where the pool's price ends them all.
@pytest.mark.parametrize(("ends_unit", "tolerance"), [(False, 1e-7), (True, 0.05)])
def test_a_row_costs_what_its_own_table_gives(ends_unit, tolerance):
    modes = tuple(replace(mode, ends_unit=ends_unit and "part" in mode.name) for mode in MODES)
    fleet = simulate(ProductTruth(modes, units=3000, usage_limit=60_000), 0).fleet()
    settings = ProductSettings(warranty={"age_limit": 1096, "usage_limit": 60_000})
    run = ProductRun.of(Product("van", fleet, settings, "days"), ["expected_cost"])
    run.run("unit_model")
    curves, latest = run.results["product_model"].curves, run.results["unit_model"]
    assert any(len(curve.pieces) > 3 and bool(curve.terminal_share) == ends_unit for curve in curves)
    assert any(curve.is_defect for curve in curves)
    for unit in (latest, latest.average()):
        prices = prices_by_row(unit, curves, OFFERS)
        for place, users in enumerate([unit.population, *map(unit.of_mode, unit.names)]):
            for figure, under in enumerate((claims_under, cost_under)):
                ours, alone = prices[figure, place], under(users, users.ends(*np.transpose(OFFERS)[..., None]))
                assert ours.value == pytest.approx(alone.value, rel=1e-7)
                errors = [np.linalg.norm(each.errors, axis=0) for each in (ours, alone)]
                assert errors[0] == pytest.approx(errors[1], rel=tolerance)
