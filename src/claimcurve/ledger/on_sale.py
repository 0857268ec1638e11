"""Each product's terms as the estimators take them, and the warranty that it is now being sold under."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import render
from claimcurve.ledger.books import OnSale
from claimcurve.ledger.rules.unit_terms import StatedTerms
from claimcurve.settings.sections import Limits, Warranty
from claimcurve.settings.terms import ModeLimits
from claimcurve.stats.contract import Contract
from claimcurve.stats.fleet import Calendar, Units
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Floats, group_alike, ranks

ModeGroups = tuple[tuple[str, ...], ...]  # the modes that the same entries of [[terms]] name

_LEAST_SHARE = 0.01  # of the sales, for limits that no entry names to get a row of their own in expected_cost
_MOST_PRICED = 60  # limits there, as each adds to the time of every price
_OF_TERMS = ("base_age", "base_usage", "contract_step", "contract_price")
_WITH_TERMS = """
    select product_no from unit_terms where has_terms
    union select product_no from unit_spans where contract_date is not null
"""


def offers_by_product(connection: Connection, terms: StatedTerms) -> Mapping[int, pl.DataFrame]:
    """For the products in which some unit has terms of its own, an end date or a contract."""
    if not terms.exist:
        return {}
    offers = connection.sql(render("fleets/on_sale", mode_groups=len(terms.groups))).pl()
    numbers = [number for (number,) in connection.execute(_WITH_TERMS).fetchall()]
    return {number: offers.filter(product_no=number).drop("product_no") for number in numbers}


def with_terms(
    units: dict[str, Any],
    offers: pl.DataFrame | None,
    mode_groups: ModeGroups,
    contract: Contract,
    calendar: Calendar | None,
) -> OnSale | None:
    """Completes the columns of one product's `units`, or takes out those that say nothing."""
    if offers is None or calendar is None:
        for name in _OF_TERMS:
            units.pop(name, None)
        return None
    if np.isinf(units["contract_step"]).all():
        del units["contract_step"], units["contract_price"]
    age, usage, share = (offers[name].to_numpy() for name in ("base_age", "base_usage", "share"))
    start = offers["offered_on"].to_numpy().astype(f"datetime64[{calendar.step}]").astype(np.int64)
    sold, size = replace(Units.under(age, usage), start=start, weight=share), len(offers)
    limits = {
        group: np.array(
            [np.append(offers[f"mode_{name}_{group}"], units[f"mode_{name}_{group}"]) for name in ("age", "usage")]
        )
        for group in range(1, len(mode_groups) + 1)
    }
    if limits := {group: own for group, own in limits.items() if not np.isnan(own).all()}:
        by_row = np.array([*limits.values()])
        one, place = group_alike(*map(ranks, np.nan_to_num(by_row, nan=-1.0).reshape(-1, by_row.shape[-1])))
        groups = {folded(mode): at for at, group in enumerate(limits) for mode in mode_groups[group - 1]}
        contract = replace(contract, groups=groups, by_terms=by_row[..., one])
        sold, units["mode_terms"] = replace(sold, mode_terms=place[:size]), place[size:]
    return OnSale(sold, tuple(offers["terms_name"]), contract)


def warranty_on_sale(warranty: Warranty, on_sale: OnSale, mode_groups: ModeGroups) -> Warranty:
    """What the prices and the policies start from: the commonest limits now sold, with the others as alternatives."""
    units = on_sale.units
    if not len(units.start):
        return warranty
    rows = np.flatnonzero(units.start == units.start[0]).tolist()
    shares: dict[tuple[float, float], float] = {}
    for row in rows:
        limits = float(units.age_limit[row]), float(units.usage_limit[row])
        shares[limits] = shares.get(limits, 0) + units.weight[row]
    named = {(units.age_limit[row], units.usage_limit[row]) for row, name in enumerate(on_sale.names) if name}
    commonest, *others = sorted(shares, key=lambda limits: -shares[limits])
    others = [*(each for each in others if each in named or shares[each] >= _LEAST_SHARE), *sorted(named - {*shares})]
    row = next(row for row in rows if (units.age_limit[row], units.usage_limit[row]) == commonest)
    modes = {folded(mode): mode for group in mode_groups for mode in group if folded(mode) in on_sale.contract.groups}
    stated = {folded(mode): own for mode, own in warranty.modes.items()}
    own = {
        mode: _mode_limits(on_sale.contract.cover_of(mode, units)[:2], row, commonest, stated.get(key, ModeLimits()))
        for key, mode in (modes | {folded(mode): mode for mode in warranty.modes}).items()
    }
    alternatives = [*warranty.alternatives, *(_limits(*each) for each in others[:_MOST_PRICED])]
    return warranty.model_copy(update=dict(_limits(*commonest)) | {"alternatives": alternatives, "modes": own})


def _limits(age: float, usage: float) -> Limits:
    return Limits(age_limit=None if math.isinf(age) else age, usage_limit=None if math.isinf(usage) else usage)


def _mode_limits(cover: tuple[Floats, ...], row: int, of_unit: tuple[float, float], stated: ModeLimits) -> ModeLimits:
    """A limit that is the unit's, and that was not stated for the mode, is left out, and so moves with the unit's."""
    limits = zip(stated, cover, of_unit, strict=True)
    return ModeLimits(**{key: float(own[row]) for (key, given), own, usual in limits if given or own[row] != usual})
