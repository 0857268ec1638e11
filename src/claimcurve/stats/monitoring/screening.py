"""Many series' claims by age, build and date, and which of them could hold a fault at all."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.failure.terms import AGE
from claimcurve.stats.monitoring.scanning import Claimed, Scanner
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess

_SERIES_AT_ONCE = 200  # which keeps their patterns in the processor's cache


@dataclass(frozen=True)
class Screen:
    """Margins are series × the seen levels of all three factors."""

    scanner: Scanner

    def margins(self, claimed: Claimed, series: Ints, count: int) -> Floats:
        """`series` is that of each claim."""
        frame, size = self.scanner.frame, len(self.scanner.frame.design.seen)
        sums = np.zeros(count * (size + 1))
        for start, level in zip(frame.design.starts, frame.table.levels, strict=False):
            # A claim in no exposed cell goes to one more column.
            column = np.append(
                np.where(frame.exposure > 0, np.searchsorted(frame.design.seen, start + level), size), size
            )
            sums += sum_by(series * (size + 1) + column[claimed.cell], claimed.weight, len(sums))
        return sums.reshape(count, size + 1)[:, :size]

    def by_age(self, margins: Floats) -> Floats:
        return margins[:, self.scanner.frame.design.blocks[AGE]]

    @cached_property
    def shares(self) -> Floats:
        """Bands × levels: where a claim at each age falls, if neither build nor date matters."""
        frame = self.scanner.frame
        exposure = frame.design.information(frame.exposure[frame.rows])
        return (exposure / np.diag(exposure)[:, None])[frame.design.blocks[AGE]]

    def may_have_faults(self, margins: Floats, expected: Floats, threshold: float) -> Flags:
        """A scan's curve by age lies between the baseline, whose margins are `expected`, and one that is quite free.

        So a series is passed over where neither makes any pattern stand out, even by a bound that flatters it.
        """
        claims = self.by_age(margins).sum(axis=1)
        possible = claims >= ALERTS.always_scanned
        thin = np.flatnonzero(~possible & (claims >= MINIMUM.claims_for_a_scan))
        covers, (shares, variances) = self.scanner.on_levels.T, self._of_patterns
        least = ndtri(np.minimum(ALERTS.screen_slack * threshold / self.scanner.patterns.penalty, 0.5)) ** 2
        for rows in np.split(thin, np.arange(_SERIES_AT_ONCE, len(thin), _SERIES_AT_ONCE)):
            observed, ages, total = margins[rows] @ covers, self.by_age(margins[rows]), claims[rows, None]
            share = ratio(expected[rows] @ covers, self.by_age(expected[rows]).sum(axis=1, keepdims=True))
            fixed = Excess(observed, total * share, total * share * (1 - share))
            free = Excess(observed, ages @ shares, ages @ variances)
            possible[rows] = (np.maximum(fixed.deviance, free.deviance) >= least).any(axis=1)
        return possible

    @cached_property
    def _of_patterns(self) -> tuple[Floats, Floats]:
        shares = np.minimum(self.shares @ self.scanner.on_levels.T, 1)
        return shares, shares * (1 - shares)
