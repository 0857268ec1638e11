"""A register: one sheet that lists every unit, with a row for each return of those that came back."""

from dataclasses import replace

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.mapping import Mapping
from claimcurve.readers.layouts.recognising import recognise
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.values.text import tidy
from claimcurve.readers.vocabulary import Match

_OF_A_CLAIM = ("failure_date", "claim_id", "failure_mode", "report_date", "cost")
_LEAST_SOUND_SHARE = 0.2  # fewer rows with no return are more likely claims that lack their date


def units_and_claims(grid: Grid) -> list[Grid]:
    """The two grids of a register; any other grid as it is."""
    claims, is_stated = grid.header.mapping, grid.rule.kind == "register"
    if claims is None or claims.layout.name != "claims" or grid.rule.kind == "claims":
        return [grid]
    units = recognise(claims.labels, grid.rule.model_copy(update={"kind": "units"}))
    if units is None or not units.has("in_service_date", Match.DOUBTFUL):
        if is_stated:
            raise RefusedFileError(
                'A register needs each unit\'s day of sale. Name it, as in columns = { in_service_date = "…" }.'
            )
        return [grid]
    given = [_is_given(grid, claims, field) for field in _OF_A_CLAIM if claims.has(field)]
    has_claim = pl.select(pl.any_horizontal(given)).to_series()
    is_sound = ~has_claim & _is_given(grid, units, "unit_id")
    if not is_stated and is_sound.sum() <= _LEAST_SOUND_SHARE * len(is_sound):
        if (is_sound & _is_given(grid, units, "in_service_date")).any():
            grid.notes.warnings.append(
                'Some rows have a sale and no return. If it lists every unit, set kind = "register" under [[files]].'
            )
        return [grid]
    own = [grid.column_of(label) for field in units.candidates for label in units.labels_of(field)]
    is_first = grid.cells.select(pl.struct(own).is_first_distinct()).to_series()
    of_claims = tuple(label for label in units.further if label not in claims.further)
    header = replace(grid.header, mapping=replace(units, left_out=of_claims))
    listed = replace(grid.where(is_first), header=header, rule=grid.rule.model_copy(update={"kind": "units"}))
    # An order's quantity is that of its units, and not of its returns.
    unused = [*(grid.rule.unused or ()), *grid.rule.columns.get("quantity", units.further_quantities)]
    return [listed, replace(grid.where(has_claim), rule=grid.rule.model_copy(update={"unused": unused}))]


def _is_given(grid: Grid, mapping: Mapping, field: str) -> pl.Series:
    text = tidy(grid.cells_of(mapping.labels_of(field)[0]))
    telling = "[1-9]" if field in ("cost", "failure_date", "report_date") else "."
    return text.str.contains(telling).fill_null(value=False)
