"""A quantity beside an id. It counts where the id is an order's or a lot's, or where the settings name it."""

import polars as pl

from claimcurve.readers.layouts.mapping import Mapping, all_labels_named
from claimcurve.readers.notes import quoted
from claimcurve.readers.structure.fields import read_fields
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.values.column import Values
from claimcurve.readers.vocabulary import key_of, names_a_lot


def read_lot_quantity(grid: Grid, mapping: Mapping, headers: dict[str, str]) -> dict[str, Values]:
    """Also notes its column in `headers`. The column is kept as a further one too."""
    if mapping.layout.name not in ("units", "claims"):
        return {}
    if "quantity" in grid.rule.columns:
        found = all_labels_named(grid.rule.columns["quantity"], mapping.further)
    elif names_a_lot(key_of(headers["unit_id"])):
        found = mapping.further_quantities
    else:
        return {}
    found = [label for label in found if label not in (grid.rule.unused or ())]
    if len(found) != 1:
        return {}
    headers["quantity"] = found[0]
    return {"quantity": read_fields(grid, {"quantity": found}, {}, ())["quantity"]}


def warn_of_split_lots(rows: pl.DataFrame, headers: dict[str, str], grid: Grid) -> None:
    """Rows with one id are versions of each other, so the lines of an order do not add up."""
    repeats = rows.filter(pl.col("unit_id").is_not_null(), ~pl.col("unit_id").is_last_distinct())
    if len(repeats) and "updated_at" not in rows.columns:
        grid.notes.warnings.append(
            f"{len(repeats):,} row(s), with {repeats['quantity'].sum():,.0f} units, share their "
            f"{quoted(headers['unit_id'])} with a later row, and do not count. If they are lines of one order, give "
            "each an id of its own, or add them up with `sql` under [[files]]."
        )


def warn_of_counted_lines(rows: pl.DataFrame, headers: dict[str, str], grid: Grid) -> None:
    """The lines of a claim are its parts and labour, so their quantities do not add up."""
    told = [name for name in ("quantity", "failure_mode") if name in rows.columns]
    lines = rows.drop_nulls(["claim_id", "quantity"]).unique(["claim_id", *told])
    if (claims := lines.filter(pl.col("claim_id").is_duplicated())["claim_id"].n_unique()) > 0:
        grid.notes.warnings.append(
            f"{claims:,} claim(s) have lines that differ in {quoted(headers['quantity'])} or mode, and only the "
            "costliest line's count. If each line is a return of its own, set columns = { claim_id = [] } under "
            "[[files]]."
        )
