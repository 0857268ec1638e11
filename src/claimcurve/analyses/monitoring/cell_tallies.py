"""Each product's claims by mode, month of build and `compare_by` values, for the scans over all products."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from claimcurve.stats.causes.covariates import BUILD_MONTH, Covariates
from claimcurve.stats.causes.exposures import UnitExposure
from claimcurve.stats.constants.signals import CORNERS
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Fleet, Listing
from claimcurve.stats.forecast.projection import cost_errors
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, group_alike, sum_by


@dataclass(frozen=True)
class Tally:
    """A row is one of the failure model's, and stands for each of its modes."""

    columns: dict[str, list[str]]  # each with its values
    left_out: list[str]  # columns with too many values
    modes: list[str]
    listed: dict[str, list[str | None]]  # subsystem and system
    arrays: dict[str, Any]

    def packed(self) -> bytes:
        about = json.dumps([self.columns, self.left_out, self.modes, self.listed]).encode()
        np.savez(buffer := io.BytesIO(), about=np.frombuffer(about, np.uint8), **self.arrays)
        return buffer.getvalue()

    @classmethod
    def unpacked(cls, packed: bytes) -> Tally:
        arrays = dict(np.load(io.BytesIO(packed)))
        columns, left_out, modes, listed = json.loads(arrays.pop("about").tobytes())
        return cls(columns, left_out, modes, listed, arrays)

    def listing(self, mode: str) -> Listing:
        return Listing(*self.listed.get(mode, ()))

    def of_mode(self, mode: str | None) -> dict[str, Any]:
        """The arrays of `Cells`, but for the product. None is all modes together."""
        held, size = self.arrays, len(self.arrays["month"])
        own = slice(None) if mode is None else held["mode"] == self.modes.index(mode)
        sums = {name: sum_by(held["cell"][own], held[name][own], size) for name in ("claims", "pairs", "cost")}
        if mode is None:
            sums["pairs"], rows, share = held["all_pairs"], slice(None), 1.0
        else:
            rows = held["row"][[self.modes.index(mode)]]
            share = sums["claims"].sum() / max(held["claims"] @ (held["row"][held["mode"]] == rows[0]), 1e-9)
        by_row = {name: held[name][rows].sum(axis=0, dtype=float) * share for name in ("expected", "cost_to_come")}
        return {name: held[name] for name in ("month", "codes", "units")} | sums | by_row

    def forecast_error(self, mode: str | None) -> float:
        return float(self.arrays["errors"][-1 if mode is None else self.arrays["row"][self.modes.index(mode)]])


@dataclass
class Tallying:
    """Takes each row's expectation while the regressions have it at hand."""

    model: FailureModel
    covariates: Covariates
    rows: list[tuple[Floats, Floats]] = field(default_factory=list)

    def __post_init__(self) -> None:
        table = self.model.table
        self.factors = sorted(
            (f for f in self.covariates.factors if f.name != BUILD_MONTH), key=lambda f: len(f.values)
        )
        self.months, steps = table.build_edges[table.cohorts.build][table.cohorts.of_unit], [3]
        while len((grouped := group_alike(self.months, *(f.code for f in self.factors)))[0]) > CORNERS.most_cells:
            if steps:
                self.months = self.months - self.months % steps.pop()
            else:
                self.factors.pop()
        self.one, self.cell = grouped

    def add(self, own: UnitExposure) -> None:
        self.rows.append((self._by_cell(own.expected), self._by_cell(own.cost_to_come)))

    def tally(self, fleet: Fleet, row_of_mode: Ints) -> Tally:
        claims, size, units = fleet.claims, len(self.one), len(self.cell)
        rows, set_of = fleet.repeats_by_mode()
        counts = np.array(claims.weight)  # of each claim's unit and mode
        counts[rows] = sum_by(set_of, counts[rows], 0)[set_of]
        cells, at = distinct(claims.mode * size + self.cell[claims.unit])
        on_units = sum_by(claims.unit, claims.weight, units)
        expected, to_come = np.array(self.rows, np.float32).transpose(1, 0, 2)
        arrays = {
            "month": self.months[self.one],
            "codes": np.array([factor.code[self.one] for factor in self.factors], np.int64).reshape(-1, size),
            "units": self._by_cell(fleet.units.weight),
            "expected": expected,
            "cost_to_come": to_come,
            "errors": cost_errors(self.model),
            "row": row_of_mode,
            "mode": cells // size,
            "cell": cells % size,
            "claims": sum_by(at, claims.weight, len(cells)),
            "pairs": sum_by(at, claims.weight * (counts - 1) * fleet.identified, len(cells)),
            "cost": sum_by(at, claims.cost, len(cells)),
            "all_pairs": self._by_cell(on_units * (on_units - 1) * fleet.identified),
        }
        columns = {factor.name: [*factor.values] for factor in self.factors}
        left_out = [f.name for f in self.covariates.factors if f.name not in (BUILD_MONTH, *columns)]
        listed = {mode: [each.subsystem, each.system] for mode, each in fleet.listed.items()}
        return Tally(columns, left_out, [*fleet.modes], listed, arrays)

    def _by_cell(self, by_unit: Floats) -> Floats:
        return sum_by(self.cell, by_unit, len(self.one))
