"""A fleet laid on cells of age and usage rate, and the tables of claims and exposure that the fits read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from claimcurve.stats.fleet import Fleet
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, repeated, sum_by
from claimcurve.stats.usage.age_cells import AgeCells, ClaimAges, UnitClasses


@dataclass(frozen=True)
class RatePosterior:
    """Where the units with no reading lie among the rate cells, given the claims that they have or have not made."""

    shares: Floats  # groups of such units × rate cells
    tilt: Floats  # likewise: the factor by which each claim has moved them


@dataclass(frozen=True)
class Tally:
    """Weights by row and rate cell. Those of unread units are held by group, to be spread by any posterior."""

    read: Floats
    unread: sparse.csr_array

    @classmethod
    def stacked(cls, tallies: Sequence["Tally"]) -> "Tally":
        unread = sparse.vstack([each.unread for each in tallies], format="csr")
        return cls(np.vstack([each.read for each in tallies]), unread)

    def spread(self, guess: RatePosterior) -> Floats:
        return self.read + self.unread @ guess.shares if self.unread.nnz else self.read


@dataclass(frozen=True)
class Grid:
    """Without usage readings there is one rate cell, of rate 1."""

    fleet: Fleet
    ages: AgeCells
    classes: UnitClasses
    rates: Floats
    cover: Floats  # usage limits × ages × rates: the share that is under the limit
    place: Ints  # each unit's rate cell; for an unread one, the number of cells plus its group
    groups: int

    def tally(self, row: Ints, rows: int, place: Ints, weight: Floats) -> Tally:
        cells = len(self.rates)
        unread = np.flatnonzero(place >= cells)
        sums = sum_by(row * (cells + 1) + np.minimum(place, cells), weight, rows * (cells + 1))
        by_group = sparse.csr_array((weight[unread], (row[unread], place[unread] - cells)), (rows, self.groups))
        return Tally(sums.reshape(rows, cells + 1)[:, :-1].copy(), by_group)

    @cached_property
    def units(self) -> Tally:
        """By class."""
        return self.tally(self.classes.label, len(self.classes.units), self.place, self.fleet.units.weight)

    @cached_property
    def claims(self) -> Tally:
        """By age cell."""
        claims = self.fleet.claims
        return self.tally(self.ages.cell_of(claims.age), self.ages.size, self.place[claims.unit], claims.weight)

    def exposure(self, units: Floats) -> Floats:
        """From units (… × classes × rates) to the effective number at risk and in cover (… × ages × rates)."""
        classes = self.classes
        if len(self.cover) == 1:
            return self.cover[0] * (classes.at_risk.T @ units)
        parts = (
            cover * (classes.at_risk[classes.limit_of == limit].T @ units[..., classes.limit_of == limit, :])
            for limit, cover in enumerate(self.cover)
        )
        return sum(parts, np.zeros(self.cover.shape[1:]))

    def expected(self, rises: Floats) -> Floats:
        """From the rises of Λ (… × ages × rates) to one unit's expected claims in hand (… × classes × rates)."""
        classes = self.classes
        if len(self.cover) == 1:
            return classes.at_risk @ (self.cover[0] * rises)
        claims = np.empty((*rises.shape[:-2], len(classes.units), len(self.rates)))
        for limit, cover in enumerate(self.cover):
            claims[..., classes.limit_of == limit, :] = classes.at_risk[classes.limit_of == limit] @ (cover * rises)
        return claims

    def expected_by_age(self, rises: Floats) -> Floats:
        """The same, and sooner, where the rises (… × ages) are those of every rate."""
        classes = self.classes
        claims = np.empty((*rises.shape[:-1], len(classes.units), len(self.rates)))
        for limit, cover in enumerate(self.cover):
            own = classes.limit_of == limit if len(self.cover) > 1 else slice(None)
            claims[..., own, :] = (classes.at_risk[own] * rises[..., None, :]) @ cover
        return claims


@dataclass(frozen=True)
class ClaimTable:
    """Sets of claims with their exposure. A claim with no rate is one from the mix of unread units of its age."""

    ages: AgeCells
    rates: Floats
    median_rate: float
    by_age: ClaimAges  # read or not
    read: Floats  # sets × ages × rates
    unread_ages: Ints  # the age cells with unread claims
    unread: Floats  # sets × those ages
    mix: Floats  # (sets or 1) × those ages × rates; each adds to 1
    exposure: Floats  # (sets or 1) × ages × rates

    @cached_property
    def claims(self) -> Floats:
        return self.by_age.claims.sum(axis=1)

    @cached_property
    def read_by_rate(self) -> Floats:
        return self.read.sum(axis=1)


@dataclass(frozen=True)
class ClaimSets:
    """The part of a `ClaimTable` that does not depend on the posterior of the unread rates."""

    grid: Grid
    by_age: ClaimAges
    read: Floats  # sets × ages × rates
    unread: Floats  # sets × ages

    @classmethod
    def of(cls, grid: Grid, row: Ints, rows: int, age: Floats, place: Ints, weight: Floats) -> "ClaimSets":
        ages, cells = grid.ages, len(grid.rates)
        slot = (row * ages.size + ages.cell_of(age)) * (cells + 1) + np.minimum(place, cells)
        counts = sum_by(slot, weight, rows * ages.size * (cells + 1)).reshape(rows, ages.size, -1)
        return cls(grid, ages.claim_ages(row, rows, age, weight), counts[..., :-1], counts[..., -1])

    @classmethod
    def of_one(cls, grid: Grid, age: Floats, place: Ints, weight: Floats) -> "ClaimSets":
        """Sets that are made one by one and then `stacked` need less memory."""
        return cls.of(grid, repeated(np.zeros(1, dtype=np.int64), len(place)), 1, age, place, weight)

    @classmethod
    def stacked(cls, sets: Sequence["ClaimSets"]) -> "ClaimSets":
        parts = ((own.by_age.claims, own.by_age.low, own.by_age.high, own.read, own.unread) for own in sets)
        claims, low, high, read, unread = map(np.concatenate, zip(*parts, strict=True))
        return cls(sets[0].grid, ClaimAges(claims, low, high), read, unread)

    def with_total(self) -> "ClaimSets":
        """All claims as one more set, before the others."""
        read, unread = (each.sum(axis=0, keepdims=True) for each in (self.read, self.unread))
        return self.stacked([ClaimSets(self.grid, self.grid.ages.together(self.by_age), read, unread), self])

    def table(self, mix: Floats, exposure: Floats, median_rate: float) -> ClaimTable:
        """`mix` and `exposure` are (sets or 1) × ages × rates."""
        grid, ages = self.grid, np.flatnonzero(self.unread.any(axis=0))
        mix = ratio(mix[:, ages], mix[:, ages].sum(axis=-1, keepdims=True), 1 / len(grid.rates))
        unread = self.unread[:, ages]
        return ClaimTable(grid.ages, grid.rates, median_rate, self.by_age, self.read, ages, unread, mix, exposure)


def by_age_alone(table: ClaimTable, by_age: ClaimAges, exposure: Floats) -> ClaimTable:
    """A table of other sets of claims, with one rate cell, on the same ages."""
    sets = len(by_age.claims)
    return replace(
        table,
        rates=np.array([table.median_rate]),
        by_age=by_age,
        read=by_age.claims[..., None],
        unread_ages=np.zeros(0, dtype=np.int64),
        unread=np.zeros((sets, 0)),
        mix=np.zeros((1, 0, 1)),
        exposure=exposure[..., None],
    )
