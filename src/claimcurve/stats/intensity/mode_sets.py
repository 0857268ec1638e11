"""The sets of claims that are fitted: all of them, and then each mode, with the rare ones pooled."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import ALL, RARE
from claimcurve.stats.numerics.arrays import Ints, sum_by


@dataclass(frozen=True)
class ModeSets:
    fleet: Fleet  # pooled
    names: tuple[str, ...]  # of the sets; an empty pool is left out

    @classmethod
    def of(cls, fleet: Fleet, min_claims: int) -> "ModeSets":
        claims = sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes))
        pooled = fleet.pooled(claims >= min_claims, RARE)
        return cls(pooled, (ALL, *pooled.modes[: pooled.claims.mode.max(initial=-1) + 1]))

    @property
    def rows(self) -> list[Ints]:
        """Of `claims`, for each set."""
        return [np.arange(len(self.fleet.claims.age)), *self.fleet.mode_rows][: len(self.names)]

    def members(self, of_all: Ints, of_modes: Ints) -> tuple[Ints, Ints]:
        """The set and the row of `claims` of each member, from the rows for the first set and for the others."""
        return np.append(np.zeros_like(of_all), self.fleet.claims.mode[of_modes] + 1), np.append(of_all, of_modes)
