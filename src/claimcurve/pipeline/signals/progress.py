"""An investigation's claims month by month."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from claimcurve.analyses.findings import Findings
from claimcurve.pipeline.signals.comparing import Comparer, Side
from claimcurve.stats.monitoring.shares import CALENDAR, PRODUCTION
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints

_MOST_MONTHS = 60


@dataclass(frozen=True)
class Yardsticks:
    """What the months of these `units` are set against: for each column, whose rates it takes."""

    comparer: Comparer
    units: Flags
    built: Ints | None  # each unit's month, -1 if it is unsold; None where the months are those of failure
    rates_of: dict[str, Side]

    def expected(self, months: Ints) -> dict[str, Floats]:
        return {name: self.comparer.expected(self._sides(months), like) for name, like in self.rates_of.items()}

    def _sides(self, months: Ints) -> list[Side]:
        if self.built is not None:
            return [Side(self.units & (self.built == month)) for month in months]
        days = np.append(months, months[-1] + 1).astype("datetime64[M]").astype("datetime64[D]").tolist()
        return [Side(self.units, since, until) for since, until in pairwise(days)]


def add_months(name: str, claims: pl.DataFrame, last: int, against: Yardsticks | None, findings: Findings) -> None:
    """`claims` have their quantity, cost, unit and month `failed`. `last` is the month of as_of."""
    built = against.built if against else None
    if against and built is not None:
        claims = claims.filter(pl.col("unit") >= 0)
        claims, seen = claims.with_columns(month=built[claims["unit"].to_numpy()]), built[against.units & (built >= 0)]
    else:
        claims = claims.drop_nulls("failed").rename({"failed": "month"})
        seen = np.append(claims["month"], last) if claims.height else np.zeros(0, np.int64)
    if not len(seen):
        return
    months = np.arange(seen.min(), seen.max() + 1)[-_MOST_MONTHS:]
    sums = claims.group_by("month").agg(pl.sum("quantity"), pl.col("cost").fill_null(np.nan).sum())
    rows = pl.DataFrame({"month": months}).join(sums, "month", "left", maintain_order="left").fill_null(0)
    findings.add(
        "investigation_months",
        investigation=name,
        axis=CALENDAR if built is None else PRODUCTION,
        month=months.astype("datetime64[M]"),
        claims=rows["quantity"].to_numpy(),
        cost=rows["cost"].to_numpy(),
        **(against.expected(months) if against else {}),
    )
