"""Sorts the units into groups, and the claims into kinds, by the values of some columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from claimcurve.ledger.product_rows import by_sale
from claimcurve.slices.columns import Field, Side
from claimcurve.slices.pooling import Labels
from claimcurve.slices.selection import Selection
from claimcurve.stats.numerics.arrays import Flags, Ints, group_alike


@dataclass(frozen=True)
class Grouping:
    """A label for each set of values that a wanted row has. Any other row has one too, if its values are the same."""

    labels: dict[str, Ints]
    size: int
    codes: dict[str, Ints]  # by column, each label's place among its values
    values: dict[str, pl.Series]  # by column, each label's value
    row_codes: dict[str, dict[str, Ints]]  # by column and product
    untraced: bool  # whether counted claims made some units' values unknown

    @classmethod
    def of(cls, selection: Selection, side: Side, fields: Mapping[str, Field], wanted: Mapping[str, Flags]) -> Grouping:
        fleet, untraced = selection.fleet, False
        held = {name: getattr(fleet.held[name], side) for name in wanted}
        coded = {column: fleet.columns.coded(field) for column, field in fields.items()}
        row_codes = {
            column: {name: own.codes[rows["place"]] for name, rows in held.items()} for column, own in coded.items()
        }
        for own in row_codes.values() if side == "units" else ():
            for name in filter(selection.is_counted, wanted):
                traced = by_sale(held[name]["start"], own[name], -1)
                own[name], untraced = traced, untraced or bool((traced != own[name])[wanted[name]].any())
        if not fields:
            return cls({name: np.zeros(len(rows), np.int64) for name, rows in wanted.items()}, 1, {}, {}, {}, False)
        joined = {column: np.concatenate([*own.values()]) for column, own in row_codes.items()}
        one, label = group_alike(*joined.values())
        is_wanted = np.bincount(label[np.concatenate([*wanted.values()])], minlength=len(one)) > 0
        label = np.where(is_wanted, np.cumsum(is_wanted) - 1, -1)[label]
        codes = {column: each[one[is_wanted]] for column, each in joined.items()}
        values = {
            column: coded[column].values.gather(pl.Series(each).replace(-1, None)) for column, each in codes.items()
        }
        labels = dict(zip(wanted, np.split(label, np.cumsum([*map(len, wanted.values())])), strict=False))
        return cls(labels, int(is_wanted.sum()), codes, values, row_codes, untraced)

    def of_rows(self, rows: Mapping[str, Flags]) -> Labels:
        return {name: np.where(rows[name], label, -1) for name, label in self.labels.items()}

    def beside(self, column: str, code: int, rows: Mapping[str, Flags]) -> Labels:
        """Each row that has another value in this column, under the label that it would have with this one."""
        own = np.flatnonzero(self.codes[column] == code)
        others = [name for name in self.codes if name != column]
        found = {}
        for name, wanted in rows.items():
            keys = [np.append(self.codes[other][own], self.row_codes[other][name]) for other in others]
            one, place = group_alike(np.zeros(len(own) + len(wanted), np.int64), *keys)
            label = np.full(len(one), -1)
            label[place[: len(own)]] = own
            found[name] = np.where(wanted & (self.row_codes[column][name] != code), label[place[len(own) :]], -1)
        return found
