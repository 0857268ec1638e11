"""Short ways to state models and to run scenarios."""

import numpy as np

from claimcurve.pipeline.what_if import what_if
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.pro_rata import cycle_of
from claimcurve.policies.unit.sources import unit_of
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.model.product_model import ModeModel, ProductModel

GAMMA_LIFE = '[lifetime]\ndistribution = "gamma"\nshape = 2\nscale = 10\n'
PRO_RATA = """
[policy.pro_rata]
free_period = 8
production_cost = 20
replace_cost = 25
minimal_repair_cost = 4
general_repair_cost = 9
repair_degree = 0.3
demand = { scale = 1e5, price_elasticity = 2, period_elasticity = 0.6, period_offset = 1 }
"""
BURN_IN = """
[policy.burn_in]
unit_cost = 20
setup_cost = 1
cost_per_time = 2
shop_failure_cost = 15
field_failure_cost = 90
claim_limit = 100
cover = { distribution = "fixed", value = 4 }
repair_cost = { distribution = "exponential", mean = 10 }
"""
WEARING_FLEET = """
[warranty]
age_limit = 4
usage_limit = 12

[usage_rate]
distribution = "uniform"
low = 1
high = 5

[intensity]
form = "linear_scale"
shape = 2.5
a0 = 5
a1 = 0.3
"""


def named(name, **parameters):
    return Distribution(name, parameters)


def of_intensities(intensities, rates, limits, cost=1):
    modes = tuple(ModeModel(str(place), each, cost) for place, each in enumerate(intensities))
    return unit_of(ProductModel(rates, modes), Contract(Limits(*limits)))


def of_lifetime(lifetime):
    return unit_of(ProductModel(lifetime=lifetime), Contract(), parts=["lifetime"])


def of_time_scales(groups, rates):
    """The users with just these usage rates."""
    unit = unit_of(ProductModel(time_scales=tuple(groups)), Contract(), parts=["time_scale"])
    return unit.users(np.array(rates, dtype=float), np.full(len(rates), 1 / len(rates)))


def expected_claims(intensity, rates, *limits):
    users = of_intensities([intensity], rates, limits).population
    return users.claims(finite_ends(users)) @ users.shares


def sales_cycle(lifetime, free_period, production_cost, repair):
    return cycle_of(of_lifetime(lifetime).few_users, free_period, production_cost, repair)


class Results:
    """The tables of one run as lists of rows. A table with no rows is an empty list."""

    def __init__(self, tables):
        self._tables = tables

    def __call__(self, table, **where):
        rows = self._tables[table].to_pylist() if table in self._tables else []
        return [row for row in rows if all(row[column] == value for column, value in where.items())]

    def one(self, table, **where):
        (row,) = self(table, **where)
        return row

    def status(self, analysis):
        row = self.one("analysis_status", analysis=analysis, failure_mode="(all)")
        return row["status"], row["reason"]


def run_scenario(folder, text, workspace=None, product=None):
    path = folder / "scenario.toml"
    path.write_text(text, "utf-8")
    return Results(what_if(path, workspace, product))
