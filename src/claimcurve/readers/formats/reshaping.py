"""`sql` under [[files]]: the user's own query on a file's cells, whose result is read in the file's place."""

import io
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from claimcurve.apart import ProcessDiedError, call_apart
from claimcurve.errors import RefusedFileError
from claimcurve.readers.formats.records import read_parquet
from claimcurve.readers.notes import listed
from claimcurve.readers.structure.grid import Grid
from claimcurve.readers.structure.header import numbered_apart
from claimcurve.readers.values.text import PADDING
from claimcurve.settings.limits import wait_in_words

_USUAL_SECONDS = 60.0
_LEAST_MEMORY, _MEMORY_BY_SIZE = 1_000_000_000, 8  # enough to sort or join the file with itself


class UnfitQueryError(RefusedFileError):
    """The query names what this table does not have."""


def reshaped_grids(grids: list[Grid], warnings: list[str], earlier: Sequence[Grid] = ()) -> list[Grid]:
    """Among several sheets, one that the query does not fit is passed over, unless `sheet` names it.

    `earlier` are the grids of a first reading of the same file, whose answers spare running the query again.
    """
    done, unfit = [], []
    for grid in grids:
        try:
            done.append(_reshaped(grid, earlier) if grid.rule.sql and grid.header.mapping else grid)
        except RefusedFileError as refusal:
            message = grid.on_sheet(str(refusal))
            if not isinstance(refusal, UnfitQueryError) or grid.rule.sheet:
                raise RefusedFileError(message) from None
            unfit.append(message)
    if unfit and not any(grid.header.mapping for grid in done):
        raise RefusedFileError(unfit[0])
    warnings += [f"{each} It is passed over." for each in unfit]
    return done


def _reshaped(grid: Grid, earlier: Sequence[Grid]) -> Grid:
    cells = _cells_of(grid)
    grid.notes.reading["sql"] = f"on {len(cells):,} rows of {listed(cells.columns)}"
    answer = _earlier_answer(grid, cells, earlier) or _answer(grid, cells)
    result = read_parquet(answer, grid.rule.model_copy(update={"sql": None}), grid.notes)
    if result.header.mapping is None:
        result = replace(result, answered=(cells, answer))
    if grid.shown_currencies.width and not grid.rule.currency and "currency" not in result.header.labels:
        signs = pl.concat(grid.shown_currencies.get_columns()).drop_nulls().unique().sort()
        grid.notes.warnings.append(
            f"Its cells are formatted with {listed(signs)}, which `sql` cannot see. Select or set `currency`."
        )
    return replace(result, rule=grid.rule, sheet=grid.sheet, member=grid.member, stored_numbers=_numbers(grid, result))


def _cells_of(grid: Grid) -> pl.DataFrame:
    """Trimmed, null where empty, and without blank rows. DuckDB tells no names apart by their case."""
    if grid.broken is not None:
        row, fault = pl.DataFrame([grid.source_rows.alias("row"), grid.broken["fault"]]).drop_nulls().row(0)
        raise RefusedFileError(f"`sql` needs every row to fit the header, but in row {row} {fault}. Mend that row.")
    cells = grid.cells.select(pl.all().str.strip_chars(PADDING).replace("", None))
    cells = cells.filter(pl.any_horizontal(pl.all().is_not_null()))
    labels = grid.header.labels
    folded = numbered_apart(map(str.lower, labels), "{} ({})")
    names = (label if label.lower() == name else name for label, name in zip(labels, folded, strict=True))
    return pl.DataFrame(dict(zip(names, cells.get_columns(), strict=True)))


def _earlier_answer(grid: Grid, cells: pl.DataFrame, earlier: Sequence[Grid]) -> bytes | None:
    """Two files of an archive may have one name, so the cells must match too."""
    answered = (each.answered for each in earlier if each.answered and each.sheet == grid.sheet)
    return next((answer for asked, answer in answered if asked.equals(cells)), None)


def _answer(grid: Grid, cells: pl.DataFrame) -> bytes:
    from claimcurve.readers.formats.sealed_query import run_sealed

    seconds = grid.rule.sql_timeout or _USUAL_SECONDS
    memory = grid.rule.sql_memory or max(_LEAST_MEMORY, _MEMORY_BY_SIZE * int(cells.estimated_size()))
    cells.write_ipc_stream(stream := io.BytesIO(), compat_level=pl.CompatLevel.oldest())
    try:
        answer = call_apart(run_sealed, grid.rule.sql, stream.getvalue(), memory, seconds=seconds)
    except TimeoutError:
        raise RefusedFileError(
            f"Its `sql` was stopped after {wait_in_words(seconds)}. Simplify it, or raise `sql_timeout`."
        ) from None
    except ProcessDiedError:
        answer = MemoryError()
    if isinstance(answer, MemoryError):
        raise RefusedFileError(f"Its `sql` needs over {memory / 1e9:.1f} GB. Simplify it, or raise `sql_memory`.")
    if isinstance(answer, Exception):
        fault = UnfitQueryError if isinstance(answer, LookupError) else RefusedFileError
        raise fault(f"Its `sql` fails: {answer}. The table `file` has the columns {listed(cells.columns)}, all text.")
    return answer


def _numbers(given: Grid, result: Grid) -> pl.DataFrame:
    """A cell that the file stores as a number, and the query hands on as it is, needs no decimal mark guessed."""
    stored = [given.cells[flags.name].filter(flags).unique() for flags in given.stored_numbers]
    if not stored or not result.cells.width:
        return result.stored_numbers
    is_stored = result.cells.select(pl.all().is_in(pl.concat(stored).implode()).fill_null(value=False))
    return is_stored.with_columns(is_stored[each.name] | each for each in result.stored_numbers)
