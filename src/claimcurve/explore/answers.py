"""What the page's section Ask shows for one slice. Every figure is a row of `rates`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from claimcurve.errors import UsageError
from claimcurve.explore.fields import Offered, plainly
from claimcurve.explore.filters import Choice
from claimcurve.slices.rates import REST, checked_months, oldest_month, rates_of
from claimcurve.slices.selection import Selection
from claimcurve.stats.constants.thresholds import JUDGEMENT

Answer = dict[str, Any]

_USUAL_MONTHS = (3, 6, 12)
_MOST_AT, _MOST_VALUES, _MOST_CURVES = 6, 1000, 7
_MOST_COMPARED = 12  # values of a split; each takes as long as the split itself
_IS_REACHED = pl.col("at_risk") > 0


@dataclass
class Asking:
    selection: Selection
    choice: Choice
    notes: dict[str, None] = field(default_factory=dict)

    def answer(self, split: Offered, at: Sequence[int] | None, narrowed: Callable[[list[Any]], Selection]) -> Answer:
        """`narrowed` gives the slice with only some values of the split."""
        oldest = max(oldest_month(self.selection), 1)
        months = checked_months(at).tolist() if at else [each for each in _USUAL_MONTHS if each <= oldest] or [oldest]
        if len(months) > _MOST_AT:
            raise UsageError(f"Give at most {_MOST_AT} months in service, such as 3, 6, 12.")
        every = sorted({*range(1, oldest + 1), *months})
        whole = _or_refused(lambda: self._whole(every))
        reached = {row["months_in_service"] for row in whole.get("rows", ())} or {*range(oldest + 1)}
        by_split = _or_refused(lambda: self._split(split, months))
        values = by_split.get("leading", [])[:_MOST_CURVES]
        curves = self._curves(
            split, every, values, narrowed(values) if by_split.get("count", 0) > len(values) else None
        )
        self.notes |= dict.fromkeys(self.selection.notes())
        return {
            "words": self.selection.words,
            "totals": self.selection.totals(),
            "confidence": self.selection.fleet.bases[self.selection.products[0]].settings.confidence,
            "mature_share": JUDGEMENT.mature_share,
            "at": months,
            "lead": max((each for each in months if each in reached), default=max(reached)),
            "whole": whole,
            "split": by_split | {"column": split.name},
            "curves": curves,
            "builds": _or_refused(lambda: self._builds(months)),
            "notes": [*self.notes],
        }

    def _command(self, by: Sequence[str], months: Sequence[int], against: str | None = None) -> str:
        options = [*(("--by", name) for name in by), *(("--at", each) for each in months)]
        options += [("--against", against)] if against else []
        return self.choice.command(*(word for each in options for word in each))

    def _whole(self, months: list[int]) -> Answer:
        against = REST if self.selection.conditions.units else None
        table, notes, rest = rates_of(self.selection, [], months, against)
        self.notes |= dict.fromkeys(notes)
        return {"rows": _rows(table.filter(_IS_REACHED)), "rest": rest, "command": self._command([], (), against)}

    def _split(self, split: Offered, months: list[int]) -> Answer:
        """`leading` are its values, those with the most claims first. Kinds of claim that it never had are left out."""
        found, against = rates_of(self.selection, [split.name], months), None
        if (
            split.side == "units"
            and 1 < found.table[split.name].n_unique() <= _MOST_COMPARED
            and split.name != "product"
        ):
            found = rates_of(self.selection, [split.name], months, against := split.name)
        self.notes |= dict.fromkeys(found.notes) if split.name != "product" else {}
        table = found.table.with_columns(**{" most": pl.col("claims").max().over(pl.nth(0))})
        table = table.filter((pl.col(" most") > 0) | (split.side == "units"))
        table = table.sort(" most", descending=True, maintain_order=True).drop(" most")
        count = len(table) // len(months)
        table = table.head(_MOST_VALUES * len(months))
        return {
            "leading": plainly(table[split.name].unique(maintain_order=True)).to_list(),
            "rows": _rows(table if split.kind == "text" else table.sort(pl.nth(0, 1), nulls_last=True)),
            "count": count,
            "shown": min(count, _MOST_VALUES),
            "rest": found.rest,
            "command": self._command([split.name], months, against),
        }

    def _curves(self, split: Offered, months: list[int], values: list[Any], narrower: Selection | None) -> Answer:
        if not values:
            return {"values": [], "rows": []}
        rows = _rows(rates_of(narrower or self.selection, [split.name], months).table.filter(_IS_REACHED))
        own = [row for row in rows if row[split.name] in values]
        return {"values": values, "rows": own, "command": self._command([split.name], ())}

    def _builds(self, months: list[int]) -> Answer:
        """By month of sale, where no unit has a production date."""
        for column in ("production_month", "sale_month"):
            table = rates_of(self.selection, [column], months).table.drop_nulls(column)
            if len(table):
                is_mature = pl.col("at_risk") >= JUDGEMENT.mature_share * pl.col("units")
                shown = table.filter(_IS_REACHED, is_mature, pl.col("observed_share") >= JUDGEMENT.whole_record)
                return {"column": column, "rows": _rows(shown), "command": self._command([column], months)}
        return {}


def _or_refused(work: Callable[[], Answer]) -> Answer:
    """One part that has no answer leaves the others theirs."""
    try:
        return work()
    except UsageError as error:
        return {"refusal": str(error)}


def _rows(table: pl.DataFrame) -> list[Answer]:
    return pl.DataFrame([*map(plainly, table.get_columns())]).to_dicts()
