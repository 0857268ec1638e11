"""Event lists: whose rows they are, from what age each was observed, and between which inspections it failed."""

import re
from dataclasses import replace

import polars as pl

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.known import SIDE_FIELDS
from claimcurve.readers.layouts.mapping import Mapping
from claimcurve.readers.layouts.outcome_counts import counts_inspected, tally_columns
from claimcurve.readers.notes import Notes, quoted
from claimcurve.readers.structure.events.codes import unit_columns, with_codes_read
from claimcurve.readers.structure.events.gaps import refuse_newest_first, warn_of_gaps, with_gaps_added
from claimcurve.readers.structure.fields import further_name
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.side_fields import side_column
from claimcurve.readers.values.column import with_fault
from claimcurve.readers.values.text import tidy
from claimcurve.readers.vocabulary import Match, key_of

_NO_END = r"(?i)^\+?(inf|infinity|∞)$|^-1(\.0+)?$"  # WeibullR writes -1


def bound_columns(grid: Grid, mapping: Mapping) -> dict[str, list[str]]:
    """The columns of `entry_age` and `sound_age`. A "start" is the second where the rows are plainly inspections."""
    labels = {field: side_column(field, grid, mapping, Match.FALLBACK) for field in SIDE_FIELDS["events"]}
    found = {field: [label] for field, label in labels.items() if label and _holds_numbers(grid.cells_of(label))}
    if found.get("entry_age") == found.get("sound_age"):
        found.pop("entry_age", None)
    if list(found) == ["entry_age"] and "entry_age" not in grid.rule.columns and not _is_entry(found["entry_age"][0]):
        lower, upper = (tidy(grid.cells_of(each[0])) for each in (found["entry_age"], mapping.labels_of("age")))
        words = grid.cells_of(mapping.labels_of("event")[0]) if mapping.has("event") else None
        is_open = (upper.is_null() & lower.is_not_null()) | upper.str.contains(_NO_END)
        has_left = grid.rule.events is not None and bool(grid.rule.events.left)
        if words is None or has_left or words.str.contains("(?i)^ *(interval|left)").any() or is_open.any():
            return {"sound_age": found["entry_age"]}
    return found


def with_open_ends_closed(grid: Grid, columns: dict[str, list[str]]) -> tuple[Grid, pl.Series | None]:
    """A row with no upper bound ends at its lower one. Also gives which rows those are."""
    if "sound_age" not in columns:
        return grid, None
    lower, upper = (grid.column_of(columns[field][0]) for field in ("sound_age", "age"))
    is_open = tidy(grid.cells[upper]).str.contains(_NO_END).fill_null(value=True)
    closed = pl.when(is_open).then(lower).otherwise(upper).alias(upper)
    numbers = grid.stored_numbers
    numbers = numbers.with_columns(closed) if {lower, upper} <= {*numbers.columns} else numbers
    return replace(grid, cells=grid.cells.with_columns(closed), stored_numbers=numbers), is_open


def with_tallies(grid: Grid, mapping: Mapping) -> Mapping:
    """The mapping, with two columns of counts in the place of `event` and `quantity` where the file has those."""
    pair = tally_columns(mapping.labels) if mapping.layout.kind == "events" else ()
    if not pair or "event" in grid.rule.columns or not all(_holds_numbers(grid.cells_of(label)) for label in pair):
        return mapping
    has_own = any({*mapping.labels_of(field)} - {*pair} for field in ("event", "quantity") if mapping.has(field))
    if has_own or (mapping.has("unit_id", Match.SURE) and not counts_inspected(pair[1])):
        return mapping
    kept = {field: each for field, each in mapping.candidates.items() if field not in ("event", "quantity", "unit_id")}
    return replace(mapping, candidates=kept, tallies=pair)


def with_events(rows: pl.DataFrame, headers: dict[str, str], grid: Grid) -> pl.DataFrame:
    """The rows with `event` as claim, end or start, and with their unit's id where a column gives it."""
    notes, named = grid.notes, grid.rule.columns
    if grid.rule.ages == "gaps":
        rows = with_gaps_added(rows, headers)
    if "event" not in rows.columns and ("is_open" in rows.columns or "event" in named):
        is_end = pl.col("is_open") if "is_open" in rows.columns else pl.lit(value=False)
        rows = rows.with_columns(event=pl.when(is_end).then(pl.lit("end")).otherwise(pl.lit("claim")))
        headers["event"] = headers["age"]
        if "is_open" in rows.columns:
            rows = rows.with_columns(pl.col("sound_age").fill_null(0))
    else:
        rows = _with_inspections(with_codes_read(rows, headers, grid.rule.events, notes), headers, notes)
    if "unit_id" not in rows.columns and "unit_id" not in named:
        rows = _with_found_ids(rows, headers, notes)
    elif {"unit_id", "quantity"} <= {*rows.columns}:
        rows = _with_counts_settled(rows, headers, notes)
    if grid.rule.ages == "gaps":
        refuse_newest_first(rows)
    if grid.rule.ages is None:
        warn_of_gaps(rows, headers, notes)
    for field in SIDE_FIELDS["events"]:
        if field in rows.columns:
            rows = with_fault(rows, pl.col(field) > pl.col("age"), f"column {quoted(headers[field])} is above the age")
    if {"entry_age", "unit_id"} <= {*rows.columns}:
        _check_intervals(rows, headers["entry_age"])
    if "sound_age" in rows.columns:
        warn_of_unlike_inspections(rows, notes)
    return rows


def _with_inspections(rows: pl.DataFrame, headers: dict[str, str], notes: Notes) -> pl.DataFrame:
    """The events `left` and `interval` become claims with a `sound_age`."""
    event, is_found = pl.col("event"), pl.col("event").is_in(["left", "interval"])
    if not rows.select(is_found.any()).item():
        return rows
    given = pl.col("sound_age") if "sound_age" in rows.columns else pl.lit(None, pl.Float64)
    since_new = pl.col("entry_age").fill_null(0) if "entry_age" in rows.columns else pl.lit(0.0)
    # Many lists repeat a left-censored row's age as its lower bound.
    lacks_bound = is_found & (given.is_null() | ((event == "left") & (given == pl.col("age"))))
    if unbounded := rows.select((lacks_bound & (event == "interval")).sum()).item():
        notes.warnings.append(
            f"{unbounded:,} row(s) are interval-censored but have no lower bound, so they count as failed at any time "
            "before their age. Give the inspection before each in a column sound_age."
        )
    headers.setdefault("sound_age", headers["event"])
    return rows.with_columns(
        sound_age=pl.when(lacks_bound).then(since_new).otherwise(given),
        event=pl.when(is_found).then(pl.lit("claim")).otherwise(event),
    )


def _holds_numbers(cells: pl.Series) -> bool:
    text = tidy(cells.head(1000)).drop_nulls()
    return 2 * text.str.contains(r"^[0-9][0-9.,' ]*([eE][+-]?[0-9]+)?$|^\.[0-9]+$").sum() > len(text)


def _is_entry(label: str) -> bool:
    return re.search("entry|enter|trunc", key_of(label)) is not None


def _further(rows: pl.DataFrame, headers: dict[str, str]) -> list[str]:
    used = {label for name, label in headers.items() if not name.startswith("x_")}
    return [name for name in rows.columns if name.startswith("x_") and headers[name] not in used]


def _with_found_ids(rows: pl.DataFrame, headers: dict[str, str], notes: Notes) -> pl.DataFrame:
    """A column names the units if its values repeat, and each one's rows close with an end that stands for one unit."""
    sound = rows.filter(pl.col("unreadable").is_null()).drop_nulls(["age", "event"])
    is_end = pl.col("event") == "end"
    if sound.is_empty() or ("quantity" in rows.columns and (sound.filter(is_end)["quantity"] > 1).any()):
        return rows
    ends_once = is_end.sum().is_between(1, pl.max_horizontal((pl.col("event") == "start").sum(), 1))
    closes = (ends_once & (pl.col("age").filter(is_end).max() == pl.col("age").max())).fill_null(value=False)
    groups = {
        name: sound.group_by(*unit_columns(sound), name).agg(closes=closes, rows=pl.len())
        for name in _further(rows, headers)
        if not sound[name].has_nulls()
    }
    likely = [name for name, own in groups.items() if 1 < len(own) < len(sound) and 2 * own["closes"].sum() > len(own)]
    if not likely:
        if len(sound) > 3 and "sound_age" not in rows.columns and sound.select(closes).item():
            notes.warnings.append(
                "Each row is read as a unit of its own, though only the last is an end. If this is the history of one "
                "unit, give it a column unit_id; if not, set columns = { unit_id = [] } under [[files]]."
            )
        return rows
    name = max(likely, key=lambda name: (groups[name]["closes"].all(), len(groups[name])))
    label = quoted(headers[name])
    advice = f"Under [[files]], set columns = {{ unit_id = {label} }} if so, or unit_id = [] if not."
    if not groups[name]["closes"].all():
        notes.warnings.append(f"Each row is read as a unit of its own, though {label} might name the units. {advice}")
        return rows
    notes.warnings.append(f"{label} is taken to name the units, since each of its values closes with an end. {advice}")
    headers["unit_id"] = headers[name]
    return rows.with_columns(unit_id=name)


def _with_counts_settled(rows: pl.DataFrame, headers: dict[str, str], notes: Notes) -> pl.DataFrame:
    """Beside an id a count is of claims. But where ids never repeat and ends are counted, they only label rows."""
    if not (rows.filter(pl.col("event") == "end")["quantity"] > 1).any():
        return rows
    if not rows.select(unit_columns(rows)).is_duplicated().any():
        notes.reading["ids"] = f"{quoted(headers['unit_id'])} labels groups of units, since its ends are counted"
        kept = further_name(headers["unit_id"])
        headers[kept] = headers.pop("unit_id")
        return rows.drop(kept, strict=False).rename({"unit_id": kept})
    notes.warnings.append(
        f"{quoted(headers['quantity'])} is above 1 on rows that end a unit, where it is passed over: each id is one "
        "unit. If the rows are groups of units, set columns = { unit_id = [] } under [[files]]."
    )
    return rows


def _check_intervals(rows: pl.DataFrame, label: str) -> None:
    """Intervals that each start from 0 are times between claims, and would pass for ages."""
    unit, entry = unit_columns(rows), pl.col("entry_age")
    overlaps = entry < pl.col("age").shift(1).over(unit) - 1e-9
    if _is_entry(label):
        overlaps &= entry != entry.min().over(unit)
    odd = rows.drop_nulls(["age", "unit_id"]).sort("age", "entry_age").filter(overlaps)
    if len(odd):
        raise RefusedFileError(
            f"The intervals that {quoted(label)} begins overlap within a unit, as in row {odd['source_row'].min()!s}. "
            "Give ages since the unit was new. If the column means something else, set columns = { entry_age = [] } "
            "under [[files]]."
        )


def warn_of_unlike_inspections(rows: pl.DataFrame, notes: Notes) -> None:
    found = rows.filter(pl.col("event") == "claim", pl.col("sound_age") < pl.col("age"))
    ages = rows["age"].drop_nulls().unique().sort()
    if len(found) and (ages.search_sorted(found["age"]) > ages.search_sorted(found["sound_age"], "right")).any():
        notes.warnings.append(
            "Its units were not all inspected at the same ages. mcf_by_age and the rates place each failure at the "
            "inspection that found it, and can be far off. Read first_failure_curve and first_failure_fits, which use "
            "the intervals."
        )
