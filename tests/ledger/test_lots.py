"""Units with no claim and no reading reach the estimators as lots, and no table can tell."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.fleets import one_product, tables_of, write_workspace
from claimcurve.ledger.fingerprints import fingerprint
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.simulation.truth import simulate
from claimcurve.stats.fleet import Attribute
from claimcurve.stats.numerics.spreading import on_threads, spreading
from tests.bench import products_in
from tests.comparing import assert_same_tables


def one_by_one(fleet):
    count = fleet.units.weight.astype(int)
    rows, first = np.repeat(np.arange(len(count)), count), np.cumsum(count) - count
    return replace(
        fleet,
        units=replace(fleet.units.take(rows), weight=np.ones(len(rows))),
        claims=replace(fleet.claims, unit=first[fleet.claims.unit]),
        readings=replace(fleet.readings, unit=first[fleet.readings.unit]),
        attributes={name: Attribute(each.codes[rows], each.values) for name, each in fleet.attributes.items()},
    )


@pytest.mark.slow
def test_lots_on_threads_give_the_tables_of_single_units(tmp_path):
    tables = tables_of([one_product(6000)])
    sold = pl.col("in_service_date")
    tables["units"] = tables["units"].with_columns(sold.dt.month_start(), production_date=sold.dt.month_start())
    [product] = products_in(write_workspace(tmp_path / "fleet", tables))
    assert product.fleet.units.weight.sum() == 6000 > 1.5 * len(product.fleet.units.weight)
    with spreading(lambda work, items: on_threads(3, work, items)):
        in_lots = ProductRun.of(product).run_all()
    single = ProductRun.of(replace(product, fleet=one_by_one(product.fleet), uncut=None)).run_all()
    assert {"repair_fits", "risk_factors", "mcf_by_group", "forecast_backtest"} <= in_lots.keys() == single.keys()
    assert_same_tables(in_lots, single, tolerance=1e-4)  # the optimisers take other paths


def test_a_past_fleet_has_one_form_whatever_came_later():
    fleet = simulate(one_product(3000), 0).fleet()
    day = fleet.calendar.as_of - 200
    earlier = fleet.known_at(day + 100).in_lots()
    assert fingerprint(earlier.known_at(day).in_lots()) == fingerprint(fleet.known_at(day).in_lots())
    assert earlier.units.weight.sum() == fleet.known_at(day + 100).units.weight.sum() > len(earlier.units.weight)
