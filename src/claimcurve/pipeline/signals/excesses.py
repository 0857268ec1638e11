"""Whether some claims are more than their units' exposure accounts for, summed over products."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.failure.frame import Frame
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.terms import BUILD, CALENDAR
from claimcurve.stats.monitoring.patterns import first_months
from claimcurve.stats.monitoring.scanning import Claimed, Scanner
from claimcurve.stats.monitoring.shares import PRODUCTION, Window
from claimcurve.stats.numerics.arrays import Flags
from claimcurve.stats.numerics.excess import Excess


@dataclass(frozen=True)
class Pooled:
    observed: float
    expected: float  # without the fault
    p_value: float
    error: float  # of the log of their ratio
    products: list[str]  # those that could be tested


class Excesses:
    """The scan's own test, on the table that the failure model is fitted on."""

    def __init__(self, fleet: PublishedFleet) -> None:
        self.fleet = fleet
        self._scanners: dict[tuple[str, str], Scanner] = {}

    def of(self, claims: Flags, mode: str, products: list[str], window: Window) -> Pooled:
        """`claims` go by the rows of the table, and are covered as `mode` is."""
        tests = {}
        for name in products:
            with suppress(NotEstimableError):
                tests[name] = self._in_product(claims, mode, name, window)
        found = {name: test for name, test in tests.items() if test}
        sums = [(*(each[0] for each in vars(own).values()), spread * own.variance[0]) for own, spread in found.values()]
        observed, fitted, variance, widened = np.sum([(0, 0, 0, 0), *sums], axis=0)
        if variance <= 0:
            return Pooled(observed, observed, 1.0, np.inf, [*found])
        excess = Excess(*np.array([[observed], [fitted], [variance]]))
        spread = widened / variance + ALERTS.in_control_sd**2 * variance
        error = np.sqrt(spread * (1 / max(observed, 1) + 1 / (excess.others[0] + 0.5)))
        return Pooled(observed, excess.without[0], excess.tails(spread)[0][0], error, [*found])

    def _in_product(self, claims: Flags, mode: str, name: str, window: Window) -> tuple[Excess, float] | None:
        rows, (product, _) = self.fleet.held[name].claims, self.fleet.whole(name)
        if not (own := claims[rows["place"]]).any():
            return None
        if (key := (name, product.contract.cover_key(mode))) not in self._scanners:
            table = LexisTable.of(self.fleet.exposure_to(name, mode), 0)
            self._scanners[key] = Scanner(Frame(table, table.cells.in_hand))
        scanner, factor = self._scanners[key], BUILD if window.axis == PRODUCTION else CALENDAR
        table, unit = scanner.frame.table, rows["unit"][own]
        months = first_months(table, factor)
        first, last = np.searchsorted(months, window.first), -1
        if window.last is not None:
            last = int(np.searchsorted(months, window.last, side="right")) - 1
        claimed = Claimed(
            table.cells_of(unit, rows["age"][own]), rows["weight"][own], unit if product.fleet.identified else None
        )
        return scanner.excess_in(claimed, factor, int(first), last) if last < 0 or last >= first else None
