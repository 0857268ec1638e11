"""What was paid when. Supplements and credits pay a claim in instalments, each of which goes by its own day."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, sum_by
from claimcurve.stats.service import payment_steps, report_steps


class Payments(NamedTuple):
    claim: Ints  # row of `Claims`
    step: Floats
    cost: Floats
    cost_today: Floats  # these two as in `Claims`
    currency: Ints


@dataclass(frozen=True)
class Instalments:
    """The lines of the claims that have any. Dates are days since 1970."""

    claim: Ints  # as in `Claims.instalments`
    reported: Ints
    paid: Floats  # infinite while it is open
    cost: Floats
    cost_today: Floats
    currency: Ints

    @classmethod
    def none(cls) -> Self:
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        return cls(whole, whole, real, real, real, whole)

    def payments(self, fleet: Fleet) -> Payments:
        """All that has been paid: these, and the other claims whole."""
        claims = fleet.claims
        rows, is_found = self._rows_in(claims)
        at_once = np.flatnonzero(~claims.is_open & ~_has_instalments(claims))
        each = np.arange(len(claims.age))
        whole = Payments(each, payment_steps(fleet), claims.cost, claims.at_todays_rates, claims.currency_places)
        lines = Payments(rows, self.paid, self.cost, self.cost_today, self.currency)
        is_paid = is_found & np.isfinite(self.paid)
        return Payments._make(np.append(one[at_once], other[is_paid]) for one, other in zip(whole, lines, strict=True))

    def added_since(self, fleet: Fleet, step: int) -> Floats:
        """For each claim that was known at a step, what has been reported of it since, at today's exchange rates."""
        rows, is_found = self._rows_in(fleet.claims)
        added = sum_by(rows[is_found], (self.cost_today * (self.reported > step))[is_found], len(fleet.claims.age))
        return added * (report_steps(fleet) <= step)

    def known_at(self, claims: Claims, step: int) -> Claims:
        """Of claims that are cut at that step, and at today's exchange rates."""
        if claims.instalments is None:
            return claims
        (rows, is_found), is_split = self._rows_in(claims), _has_instalments(claims)
        is_known, size = is_found & (self.reported <= step), len(claims.age)
        is_paid = is_known & (self.paid <= step)
        cost, settled = (sum_by(rows[each], self.cost_today[each], size) for each in (is_known, is_paid))
        is_open = np.where(is_split, sum_by(rows[is_known & ~is_paid], None, size) > 0, claims.is_open)
        return replace(claims, cost=np.where(is_split, cost, claims.cost), is_open=is_open, settled=settled * is_open)

    def _rows_in(self, claims: Claims) -> tuple[Ints, Flags]:
        """Each one's row, and whether its claim is among these."""
        if claims.instalments is None or not len(claims.age):
            return np.zeros(len(self.claim), dtype=np.int64), np.zeros(len(self.claim), dtype=bool)
        order = np.argsort(claims.instalments)
        rows = order[np.minimum(np.searchsorted(claims.instalments, self.claim, sorter=order), len(order) - 1)]
        return rows, claims.instalments[rows] == self.claim


def _has_instalments(claims: Claims) -> Flags:
    return np.zeros(len(claims.age), dtype=bool) if claims.instalments is None else claims.instalments >= 0
