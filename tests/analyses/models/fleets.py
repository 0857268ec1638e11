"""Fleets for the tests of the fitted models, and a way to read what is fitted to them."""

import json
from dataclasses import replace

import numpy as np

from benchmarks.model_fleets import STANDARD
from claimcurve.analyses.curves.mcf import share_in_cover
from claimcurve.analyses.findings import Findings, Setback
from claimcurve.ledger.product import Product
from claimcurve.pipeline.stepping import ProductRun
from claimcurve.schema import models
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import simulate
from claimcurve.stats.fleet import Readings
from tests.stats.making import make_fleet

WARRANTY = {"age_limit": 1096, "usage_limit": STANDARD.usage_limit}


class Results:
    def __init__(self, fleet, age_unit="days", **settings):
        product = Product("p", fleet, ProductSettings.model_validate(settings), age_unit)
        run = ProductRun.of(product, [table.name for table in models.TABLES])
        self.tables = {name: table.to_pylist() for name, table in run.run_all().items()}
        self.model = run.results["product_model"] if self.rows("fitted_models") else None
        usage = run.results["usage"]
        self.in_cover = share_in_cover(product, Findings(product.name), None if isinstance(usage, Setback) else usage)

    def rows(self, table, **where):
        return [row for row in self.tables.get(table, []) if all(row[key] == value for key, value in where.items())]

    def row(self, table, **where):
        (row,) = self.rows(table, **where)
        return row

    def parameters(self, table, **where):
        return json.loads(self.row(table, **where)["parameters"])

    def status(self, analysis, mode="(all)"):
        row = self.row("analysis_status", analysis=analysis, failure_mode=mode)
        return row["status"], row["reason"] or ""


def simulated(seed=0, **changes):
    return simulate(replace(STANDARD, **changes), seed).fleet()


def with_claims(fleet, **columns):
    size = len(fleet.claims.age)
    return replace(
        fleet, claims=replace(fleet.claims, **{k: np.broadcast_to(v, size).copy() for k, v in columns.items()})
    )


def with_units(fleet, **columns):
    size = len(fleet.units.exit)
    return replace(
        fleet, units=replace(fleet.units, **{k: np.broadcast_to(v, size).copy() for k, v in columns.items()})
    )


def with_rates(fleet, rates):
    """Each unit whose rate is a number gets a reading at its last age."""
    read = np.flatnonzero(np.isfinite(rates))
    age = fleet.units.exit[read]
    return replace(fleet, readings=Readings(read, age, np.asarray(rates)[read] * age))


def event_list(seed, units=150, shape=1.8, weight=0.6, usage_rate=None):
    """Repairable units with late entries, all read, whose ages are continuous. Returns the fleet and the rates."""
    random = np.random.default_rng(seed)
    rates = usage_rate.rvs(units, random) if usage_rate else 40 * np.exp(0.5 * random.standard_normal(units))
    entry = random.uniform(0, 200, units) * (random.random(units) < 0.3)
    exit_ = entry + random.uniform(100, 800, units)
    speed = (1 - weight + weight * rates / 40) / 500
    before, until = (entry * speed) ** shape, (exit_ * speed) ** shape
    unit = np.repeat(np.arange(units), random.poisson(until - before))
    age = random.uniform(before[unit], until[unit]) ** (1 / shape) / speed[unit]
    fleet = make_fleet(list(zip(entry, exit_, strict=True)), list(zip(unit, age, strict=True)), dated=False)
    return with_rates(fleet, rates), rates
