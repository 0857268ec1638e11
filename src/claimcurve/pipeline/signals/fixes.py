"""Whether an investigation's fix has worked, or how long it will take to know."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from claimcurve.analyses.findings import bounded
from claimcurve.pipeline.signals.comparing import Comparer, Side
from claimcurve.stats.constants.signals import INVESTIGATIONS
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.monitoring.contrasts import Contrast
from claimcurve.stats.numerics.arrays import Floats

WORKED, FAILED, CAME_BACK, TOO_EARLY = "worked", "failed", "came_back", "too_early"
_MOST_STARTS = 12  # of a relapse that are tried; the best is then moved to its month


@dataclass(frozen=True)
class Verdict:
    word: str
    contrast: Contrast  # to the time before the fix; of a fault that came back, only since it did
    confidence: float
    back_from: date | None = None
    months_to_know: int | None = None
    note: str | None = None

    @property
    def columns(self) -> dict[str, Any]:
        counts = {"claims_after": self.contrast.observed, "expected_after": self.contrast.expected}
        own = {"verdict": self.word, "back_from": self.back_from, "months_to_know": self.months_to_know}
        return counts | own | bounded("fix_ratio", self.contrast.with_bounds(self.confidence))

    @property
    def removed(self) -> Floats | None:
        """The share of the claims that the fix is proved to remove, with its bounds."""
        return 1 - np.minimum(self.contrast.with_bounds(self.confidence)[[0, 2, 1]], 1) if self.word == WORKED else None


@dataclass(frozen=True)
class Fix:
    comparer: Comparer
    before: Side
    after: Side
    day: date
    built: np.ndarray | None  # each unit's day of build, where the fix is built in
    confidence: float

    def verdict(self, as_of: date, removes: float | None) -> Verdict:
        if back := self._came_back(as_of):
            return Verdict(CAME_BACK, self.comparer.contrast(self._split(back)[1], self.before), self.confidence, back)
        contrast = self.comparer.contrast(self.after, self.before)
        # People look every day, so a verdict takes more than the bounds do.
        sure = 1 - (1 - self.confidence) / ALERTS.repeated_testing
        lower, upper = contrast.bounds(sure)
        if lower > INVESTIGATIONS.useless or upper < 1:
            return Verdict(FAILED if lower > INVESTIGATIONS.useless else WORKED, contrast, self.confidence)
        return Verdict(TOO_EARLY, contrast, self.confidence, None, *self._wait(removes, sure))

    def _wait(self, removes: float | None, sure: float) -> tuple[int | None, str | None]:
        """A fix that should have shown by now may yet prove to do a little."""
        hoped_for, note = 1 - removes if removes else INVESTIGATIONS.hoped_for, None
        months = self.comparer.months_to_know(self.after, self.before, self.day, hoped_for, sure)
        if months == 0:
            note = f"A fix that removes {1 - hoped_for:.0%} would probably have shown by now."
            hoped_for = INVESTIGATIONS.useless
            months = self.comparer.months_to_know(self.after, self.before, self.day, hoped_for, sure)
        if months == 0:
            return None, f"{note} It does little, if anything: go by the bounds of its ratio."
        if months is None:
            few = (
                f"It would take over {INVESTIGATIONS.longest_wait} months to prove that it removes {1 - hoped_for:.0%}."
            )
            return None, " ".join(filter(None, (note, few)))
        return months, note and f"{note} The wait is for one that removes {1 - hoped_for:.0%}."

    def _came_back(self, as_of: date) -> date | None:
        """The month from which it is clearly higher again, if it fell at first."""
        months = np.arange(np.datetime64(self.day, "M") + 2, np.datetime64(as_of, "M")).astype("datetime64[D]").tolist()
        if not months:
            return None
        step = len(months) // _MOST_STARTS + 1
        best = months.index(max(months[::step], key=self._surely_risen))
        day: date = max(months[max(best - step + 1, 0) : best + step], key=self._surely_risen)
        has_fallen = self.comparer.contrast(self._split(day)[0], self.before).bounds(self.confidence)[1] < 1
        return day if has_fallen and self._surely_risen(day) > 1 else None

    def _surely_risen(self, day: date) -> float:
        """The least ratio of the rate from that day to the rate since the fix."""
        first, later = self._split(day)
        return float(np.nan_to_num(self.comparer.contrast(later, first).bounds(1 - 2 * INVESTIGATIONS.relapse_p)[0]))

    def _split(self, day: date) -> tuple[Side, Side]:
        units = self.after.units
        if self.built is None:
            return Side(units, self.after.since, day), Side(units, day)
        is_later = self.built >= np.datetime64(day)
        return Side(units & ~is_later), Side(units & is_later)
