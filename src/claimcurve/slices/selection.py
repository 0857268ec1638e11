"""The rows that a pair of conditions picks, and what a reader must know of that choice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from claimcurve.analyses.wording import some_of
from claimcurve.errors import UsageError
from claimcurve.ledger.product_rows import by_sale
from claimcurve.slices.columns import SIDES
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import Held, PublishedFleet
from claimcurve.stats.numerics.arrays import Flags, Ints

_OF_TIME = ("failure_date", "report_date", "paid_date", "age", "usage", "is_open", "status", "liability")
_AFTER_THE_SALE = ("claims", "claim_lines", "usage_readings", "end_date", "end_age")
_ASSUMED = "select coalesce(sum(quantity), 0) from units where sale_source = 'assumed'"


class NoUnitsError(UsageError):
    """The conditions are sound, and nothing is in them."""


@dataclass(frozen=True)
class Selection:
    """For each product in scope, which of its units meet their condition, and which of its claims meet theirs."""

    fleet: PublishedFleet
    conditions: Conditions
    units: dict[str, Flags]
    claims: dict[str, Flags]
    scope: list[str]

    @classmethod
    def of(cls, fleet: PublishedFleet, conditions: Conditions, scope: Sequence[str] = ()) -> Selection:
        """`scope` names the only products that count, for the slice and for the rest alike."""
        for name in (name for name in scope if name not in fleet.held):
            nearest = get_close_matches(str(name), fleet.bases, n=1, cutoff=0)[0]
            if name in fleet.lone_products:
                raise NoUnitsError(f"The product {name!r} has no units.")
            raise UsageError(f"There is no product {name!r}. Did you mean {nearest}?")
        (units, unknown), (claims, _) = (
            fleet.meeting("units", conditions.units),
            fleet.meeting("claims", conditions.claims),
        )
        held = {name: rows for name, rows in fleet.held.items() if not scope or name in scope}
        found = cls(
            fleet,
            conditions,
            {name: units[rows.units["place"]] for name, rows in held.items()},
            {name: claims[rows.claims["place"]] for name, rows in held.items()},
            [*scope],
        )
        if not found.products:
            where = f" where {conditions.units}" if conditions.units else ""
            of = f" of {some_of([*scope])}" if scope else ""
            raise NoUnitsError(" ".join([f"There is no unit in service{where}{of}.", *unknown]))
        for name in filter(found.is_counted, found.products):
            if (by_sale(held[name].units["start"], found.units[name].astype(np.int64), -1) < 0).any():
                raise UsageError(
                    f"The claims of {name} name only a day of sale, and units of one day lie on both sides of the "
                    f"condition {conditions.units}. So it cannot be told whose claims they are. Give the claims a "
                    "unit_id, or make each group a product of its own."
                )
        return found

    @property
    def products(self) -> list[str]:
        """Those that have units in it."""
        return [name for name, units in self.units.items() if units.any()]

    @property
    def words(self) -> str:
        parts = [f"the product{'s' * (len(self.scope) > 1)} {some_of(self.scope)}"] if self.scope else []
        parts += [f"{side} where {' '.join(text.split())}" for side, text in vars(self.conditions).items() if text]
        return "; ".join(parts) or "the whole fleet"

    def is_counted(self, name: str) -> bool:
        return self.fleet.bases[name].layout != "events" and bool(self.fleet.held[name].claims["is_counted"].any())

    def is_whole(self, name: str) -> bool:
        """A condition on the claims that none has failed so far may still rule out some that are to come."""
        return bool(self.units[name].all()) and self.conditions.claims is None and not self.fleet.is_a_slice

    def rows(self, name: str) -> Held:
        return self.fleet.held[name].where(self.units[name], self.claims[name])

    def claims_in(self, name: str) -> Flags:
        """Those that meet both conditions."""
        return self.claims[name] & self.units[name][self.fleet.held[name].claims["unit"]]

    def row_ids(self, table: str) -> Ints:
        """Of its rows in `claims` or in `usage_readings`."""
        places = []
        for name in self.products:
            rows = self.fleet.held[name].claims if table == "claims" else self.fleet.held[name].readings
            places.append(rows["place"][self.claims_in(name) if table == "claims" else self.units[name][rows["unit"]]])
        return self.fleet.row_ids[table][np.concatenate(places)]

    def totals(self, products: Sequence[str] = ()) -> dict[str, Any]:
        """Its units in service, its claims in hand, and their cost; None where some claim has none."""
        held, chosen = self.fleet.held, {name: self.claims_in(name) for name in products or self.products}
        cost = float(sum(held[name].claims["cost"][rows].sum() for name, rows in chosen.items()))
        return {
            "units": int(sum(held[name].units["quantity"][self.units[name]].sum() for name in chosen)),
            "claims": int(sum(held[name].claims["weight"][rows].sum() for name, rows in chosen.items())),
            "cost": None if np.isnan(cost) else round(cost, 6),
        }

    @property
    def cut_in_time(self) -> str | None:
        """Why no model can be fitted, where the condition on the claims goes by when they came."""
        timed = " and ".join(self.conditions.mentioned("claims", *_OF_TIME))
        return f"The condition on {timed} removes claims, and leaves every unit at risk throughout." if timed else None

    def over_all_units(self, names: Sequence[str]) -> Iterator[str]:
        """Of these columns of the claims, those that seem to pick units, and do not."""
        columns = self.fleet.columns
        for stored in dict.fromkeys(columns.names["claims"][name].strip('"') for name in names):
            name = stored.removeprefix("x_")
            if stored != name and stored in columns.stored["units"]:
                yield (
                    f"This {name} is the claim's, so its claims are set against the units of every {name}. For the "
                    f"rate of a {name}'s own units, use the units' column."
                )
            elif self.fleet.tells_numbers_apart(stored):
                yield (
                    f"The claims of each {name} are set against all units, also those that were built with another, so "
                    "its rate is too low. failure_mode joins a part's numbers: to compare them, split it by build."
                )

    def notes(self) -> Iterator[str]:
        conditions = self.conditions
        for side in SIDES:
            yield from self.fleet.meeting(side, getattr(conditions, side)).notes
        yield from self.over_all_units(conditions.mentioned("claims", *self.fleet.columns.names["claims"]))
        if conditions.claims and not any(self.claims_in(name).any() for name in self.products):
            yield f"No claim of these units meets the condition {conditions.claims}."
        if self.cut_in_time:
            yield f"{self.cut_in_time} So a rate is of those claims over all the time, and no rate within a span."
        if later := conditions.mentioned("units", *_AFTER_THE_SALE):
            yield (
                f"The condition picks units by what came after their sale ({', '.join(later)}). If failures decide "
                "that, the rates mislead."
            )
        if conditions.mentioned("units", "in_service_date", "sale_source"):
            [(assumed,)] = self.fleet.connection.execute(_ASSUMED).fetchall()
            if assumed:
                yield (
                    f"{assumed:,} units without a claim have no in_service_date, so a condition on it favours units "
                    "that have claimed. Use sale_date, which has the day that is assumed for them."
                )
