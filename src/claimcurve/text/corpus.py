"""The claims that have notes, with all that the search for topics knows of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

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
    written: Ints  # the day of its report, or else of its failure
    age_months: Floats
    unit: Ints
    dealer: Ints
    weight: Floats
    cost: Floats

    def take(self, rows: Ints) -> "Claims":
        return Claims(**{name: each[rows] for name, each in vars(self).items()})

    def chances_to_be_read(self) -> Floats:
        """They depend on no word, so a sample leaves every comparison of shares as it was."""
        of_failure, of_build = TOPICS.lately
        is_favoured = (self.is_vague & ~self.is_vague.all()) | (self.failed > self.failed.max() - of_failure)
        is_favoured |= self.has_units & (self.built > self.built.max() - of_build)
        favoured, others = int(is_favoured.sum()), int((~is_favoured).sum())
        usual = max(
            TOPICS.most_read / (others + TOPICS.favour * favoured), (TOPICS.most_read - favoured) / max(others, 1)
        )
        return np.minimum(np.where(is_favoured, TOPICS.favour * usual, usual), 1)

    def shares(self, rows: Ints, kind: Ints | int, length: Floats, by_date: bool = False) -> Shares:
        """Of claims that all have units, or all have none; compared within product, `kind`, and age or date."""
        band = np.searchsorted(TOPICS.age_edges, np.nan_to_num(self.age_months[rows]), side="right")
        band = distinct(self.failed[rows] - self.failed[rows].min())[1] if by_date else band
        kinds = distinct(self.product[rows] * (int(np.max(kind)) + 1) + kind)[1]
        months = {PRODUCTION: self.built[rows]} if self.has_units[rows[0]] else {}
        stratum = distinct(kinds * (int(band.max()) + 1) + band)[1]
        return Shares(stratum, months | {CALENDAR: self.failed[rows]}, self.weight[rows], length, self.unit[rows])


@dataclass(frozen=True)
class Scope:
    """Some of the corpus' claims, in order, which are compared with each other."""

    rows: Ints
    shares: Shares
    is_read: Flags | None = None  # where only some of their notes are

    def places(self, rows: Ints) -> Ints:
        """Of those of the corpus' `rows` that it has."""
        places = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return places[self.rows[places] == rows]


@dataclass(frozen=True)
class Corpus:
    claims: Claims
    phrases: Phrases

    @cached_property
    def searched(self) -> sparse.csr_array:
        """Notes × phrases, without the pairs that hold a word of most notes. Such a pair only follows that word."""
        matrix, is_pair, stems = self.phrases.matrix, self.phrases.is_pair, self.phrases.stems
        quarter = distinct(self.claims.failed // 3 - self.claims.failed.min() // 3)[1]
        notes = sum_by(quarter, None, 1)
        counts = (
            sparse.csr_array((np.ones(len(quarter), np.float32), (quarter, np.arange(len(quarter))))) @ matrix
        ).tocoo()
        is_most = (counts.data > TOPICS.most_notes * notes[counts.row]) & (counts.data >= TOPICS.claims_of_a_stratum)
        common = np.unique(counts.col[is_most])
        is_kept = ~(is_pair & np.isin(stems, stems[common[~is_pair[common]], 0]).any(axis=1))
        if is_kept.all():
            return matrix
        kept = sparse.csr_array(
            (is_kept[matrix.indices].astype(np.float32), matrix.indices.copy(), matrix.indptr.copy()), matrix.shape
        )
        kept.eliminate_zeros()
        return kept

    @cached_property
    def by_date(self) -> Shares:
        """The claims of `fleet`, compared with those of the same month, which were written by the same habits."""
        rows = np.flatnonzero(self.claims.has_units)
        return self.claims.shares(rows, self.claims.mode[rows], self._lengths(rows), by_date=True)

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
            if 0 < claims.is_vague[fleet.rows].sum() < len(fleet.rows):
                # A fault swells its catch-all, and so hides in its share of that. It shows sooner among all claims.
                shares = claims.shares(fleet.rows, 0, self._lengths(fleet.rows))
                scopes.append(Scope(fleet.rows, shares, claims.is_vague[fleet.rows]))
        for product in np.unique(claims.product[~claims.has_units]):
            rows = np.flatnonzero(claims.product == product)
            scopes.append(Scope(rows, claims.shares(rows, 0, self._lengths(rows))))
        return [scope for scope in scopes if len(scope.rows) >= 2 * TOPICS.fewest_claims]

    def notes_of(self, scope: Scope) -> sparse.csr_array:
        notes = self.searched if len(scope.rows) == self.searched.shape[0] else self.searched[scope.rows]
        return (
            notes
            if scope.is_read is None
            else sparse.csr_array(sparse.diags_array(scope.is_read, dtype=np.float32) @ notes)
        )

    def _lengths(self, rows: Ints) -> Floats:
        return np.diff(self.phrases.matrix.indptr)[rows] + 1.0
