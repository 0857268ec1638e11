"""Today's expectation, split by liability and by whether the cover was sold by an earlier day."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.failure.extension import Extension
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.terms import months_from_now
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, belonging_to
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio, sum_by


class Exposures(NamedTuple):
    """Of one series, by liability: unit-steps in each cell."""

    part: FailureModel
    series: ModeRates
    older: dict[str, Floats]  # still to come, under the cover that was sold by the day
    newer: dict[str, Floats]  # past and to come, under the cover that was sold since

    @property
    def cost_rates(self) -> Floats:
        return self.part.claim_rates(self.series) * self.part.claim_costs(self.series)


@dataclass(frozen=True)
class Vintages:
    model: FailureModel

    @cached_property
    def _extended(self) -> dict[int, tuple[Floats, Floats]]:
        extensions = [Extension.of(part) for part in self.model.parts]
        return {id(series): each.shares(series) for each in extensions for series in each.model.modes}

    def split_at(self, step: int) -> Iterator[Exposures]:
        for part in self.model.parts:
            sold_since, cells = _sold_after(part, step), part.table.cells
            later_contracts = Extension.of(part, _has_later_contract(part.table.exposure.fleet, step))
            for series in part.modes:
                in_hand, to_come = self._extended[id(series)]
                late_in_hand, late_to_come = later_contracts.shares(series)
                ahead = part.to_come * to_come
                extended = cells.in_hand * in_hand + ahead
                older = {
                    BASE: (part.to_come - ahead) * (1 - sold_since),
                    EXTENDED: np.maximum(ahead * (1 - sold_since) - part.to_come * late_to_come, 0),
                }
                newer = {
                    BASE: (cells.in_hand + part.to_come - extended) * sold_since,
                    EXTENDED: extended * sold_since + cells.in_hand * late_in_hand + part.to_come * late_to_come,
                }
                yield Exposures(part, series, older, newer)


def cost_of_sales(split: list[Exposures], liability: str, terms: PaymentTerms) -> tuple[float, float]:
    """All that the newer cover is expected to cost, past and to come; and the same at present value."""
    total = np.zeros(2)
    for each in split:
        table, cost = each.part.table, each.cost_rates * each.newer[liability]
        discount = terms.discount(months_from_now(table) / 12, table.exposure.reported)
        total += cost.sum(), cost @ discount[table.cells.period]
    return float(total[0]), float(total[1])


def older_by_mode(split: list[Exposures], liability: str | None) -> Iterator[tuple[str, float, float]]:
    """A mode of the forecast, and claims and cost that are still to come under the older cover. It may come again."""
    to_come = {
        id(each.series): each.part.claim_rates(each.series)
        * (each.older[liability] if liability else each.older[BASE] + each.older[EXTENDED])
        for each in split
    }
    costs = {id(each.series): each.part.claim_costs(each.series) for each in split}
    for row in split[0].part.every_row:
        for piece in row.pieces:
            claims = to_come[id(piece.series)] * piece.share
            yield row.name, float(claims.sum()), float(claims @ (costs[id(piece.series)] * piece.cost))


def under_older_cover(fleet: Fleet, step: int) -> Flags:
    """The claims under cover that had been sold by a calendar step."""
    claims = fleet.claims
    is_later = _has_later_contract(fleet, step)[claims.unit] & belonging_to(claims, EXTENDED)
    return (fleet.units.start[claims.unit] <= step) & ~is_later


def without_later_contracts(fleet: Fleet, step: int) -> Fleet:
    """Of a fleet that is cut at that step. A unit that had claimed past base cover by then keeps its contract."""
    units, later = fleet.units, _has_later_contract(fleet, step)
    later[fleet.claims.unit[belonging_to(fleet.claims, EXTENDED)]] = False
    if not later.any() or units.base_age is None or units.base_usage is None or units.contract_step is None:
        return fleet
    age_limit = np.where(later, np.minimum(units.base_age, units.age_limit), units.age_limit)
    bare = replace(
        units,
        exit=np.minimum(units.exit, age_limit),
        age_limit=age_limit,
        usage_limit=np.where(later, np.minimum(units.base_usage, units.usage_limit), units.usage_limit),
        contract_step=np.where(later, np.inf, units.contract_step),
    )
    return replace(fleet, units=bare)


def _has_later_contract(fleet: Fleet, step: int) -> Flags:
    """Units that were sold by the step, and their first contract after it."""
    units = fleet.units
    if units.contract_step is None:
        return np.zeros(len(units.start), dtype=bool)
    return (units.start <= step) & (units.contract_step > step) & np.isfinite(units.contract_step)


def _sold_after(model: FailureModel, step: int) -> Floats:
    """Their share of each cell."""
    cohorts, units = model.table.cohorts, model.table.exposure.fleet.units
    share = ratio(sum_by(cohorts.of_unit, units.weight * (units.start > step), len(cohorts.units)), cohorts.units)
    return share[model.table.cells.cohort]
