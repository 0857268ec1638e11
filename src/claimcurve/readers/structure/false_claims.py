"""Rows and counts that would pass for claims, and are none."""

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import quoted
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.passed_over import FLAGS, ROWS_JUDGED
from claimcurve.readers.vocabulary import key_of

_NO_FAILURE = ["0", "0.0", "false", "no", "none", "no failure", "no fault", "normal", "ok", "healthy"]
_FEWEST_NUMBERED, _MOSTLY = 5, 0.8  # rows, and the share of their counts that are one above the last


def warn_of_running_count(rows: pl.DataFrame, headers: dict[str, str], grid: Grid) -> None:
    """A "failure count" may number the failures so far, and adding those up would square them."""
    if "quantity" not in rows.columns or "quantity" in grid.rule.columns:
        return
    counts = rows.filter(pl.col("event") == "claim")["quantity"]
    if len(counts) >= _FEWEST_NUMBERED and (counts.diff() == 1).sum() >= _MOSTLY * int((counts > 1).sum()) > 2:
        grid.notes.warnings.append(
            f"{quoted(headers['quantity'])} rises by one from row to row, yet it is read as each row's own count: "
            f"{counts.sum():,.0f} claims, and not {len(counts):,}. Under [[files]], set columns = {{ quantity = [] }} "
            f"if it is a running number, or columns = {{ quantity = {quoted(headers['quantity'])} }} if not."
        )


def check_rows_are_failures(rows: pl.DataFrame, headers: dict[str, str], grid: Grid) -> None:
    """A log may have a row for every day, and a mode or a flag that says "none" on most."""
    if "failure_mode" not in headers or headers["failure_mode"] not in grid.header.labels or "claim_id" in headers:
        return
    label = headers["failure_mode"]
    cells = grid.cells_of(label).gather_every(max(1, len(grid.cells) // ROWS_JUDGED))
    words = cells.str.strip_chars().str.to_lowercase()
    is_of_a_log = key_of(label) == "failure"
    is_sound = words.is_in(_NO_FAILURE).fill_null(value=is_of_a_log)
    is_flag = is_of_a_log and is_sound.any() and words.is_in(FLAGS).all()
    if len(rows) and (is_flag or 2 * is_sound.sum() > len(words)):
        share = is_sound.sum() / len(words)
        doubt = (
            f"In {share:.0%} of its rows, {quoted(label)} seems to say that nothing failed, and each row "
            "would count as a claim. Keep only the failures, with a WHERE in `sql` under [[files]]."
        )
        if is_of_a_log and "failure_mode" not in grid.rule.columns:
            raise RefusedFileError(doubt)
        grid.notes.warnings.append(doubt)
