"""The claims that have notes, with all that the search for topics knows of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.monitoring.shares import CALENDAR, PRODUCTION, Shares
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, sum_by
from claimcurve.text.phrases import Phrases


@dataclass(frozen=True)
class Claims:
    """All go by claim. A code is -1 where there is no value."""

    product: Ints
    mode: Ints
    is_vague: Flags  # it has no mode, or a catch-all
    has_units: Flags  # its product has
    built: Ints  # months; any value where it has no unit
    failed: Ints
    age_months: Floats
    unit: Ints
    dealer: Ints
    weight: Floats
    cost: Floats

    def shares(self, rows: Ints, kind: Ints | int, length: Floats) -> Shares:
        """Of claims that all have units, or all have none. They are compared within product, age and `kind`."""
        band = np.searchsorted(TOPICS.age_edges, np.nan_to_num(self.age_months[rows]), side="right")
        kinds = distinct(self.product[rows] * (int(np.max(kind)) + 1) + kind)[1]
        months = {PRODUCTION: self.built[rows]} if self.has_units[rows[0]] else {}
        stratum = distinct(kinds * (len(TOPICS.age_edges) + 1) + band)[1]
        return Shares(stratum, months | {CALENDAR: self.failed[rows]}, self.weight[rows], length, self.unit[rows])


@dataclass(frozen=True)
class Scope:
    """Some of the corpus' claims, in order, which are compared with each other."""

    rows: Ints
    shares: Shares

    def places(self, rows: Ints) -> Ints:
        """Of those of the corpus' `rows` that it has."""
        places = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return places[self.rows[places] == rows]


@dataclass(frozen=True)
class Corpus:
    claims: Claims
    phrases: Phrases

    @cached_property
    def fleet(self) -> Scope | None:
        """All that have units. Their codes are scanned already, so a phrase must rise within its code."""
        claims, rows = self.claims, np.flatnonzero(self.claims.has_units)
        if not len(rows):
            return None
        mode = claims.mode[rows]
        is_apart = (sum_by(mode, claims.weight[rows], 1) >= TOPICS.claims_of_a_stratum)[mode] | claims.is_vague[rows]
        return Scope(rows, claims.shares(rows, np.where(is_apart, mode + 1, 0), self._lengths(rows)))

    @cached_property
    def scopes(self) -> list[Scope]:
        """A fault may be of one product or of all, and a word that is common elsewhere may be new under a catch-all."""
        claims, scopes = self.claims, []
        if fleet := self.fleet:
            products = claims.product[fleet.rows]
            parts = [claims.is_vague[fleet.rows], *(products == each for each in np.unique(products))]
            places = (np.flatnonzero(each) for each in parts if 0 < each.sum() < len(each))
            scopes += [fleet, *(Scope(fleet.rows[each], fleet.shares.take(each)) for each in places)]
        for product in np.unique(claims.product[~claims.has_units]):
            rows = np.flatnonzero(claims.product == product)
            scopes.append(Scope(rows, claims.shares(rows, 0, self._lengths(rows))))
        return [scope for scope in scopes if len(scope.rows) >= 2 * TOPICS.fewest_claims]

    def _lengths(self, rows: Ints) -> Floats:
        return np.diff(self.phrases.matrix.indptr)[rows] + 1.0
