"""Collects result rows, and records each analysis that was skipped or failed so that it stops no other."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from claimcurve.errors import NotEstimableError
from claimcurve.schema import TABLES
from claimcurve.schema.table import COUNT, DATE, FLAG, JSON, NUMBER, TEXT
from claimcurve.stats.labels import ALL

log = logging.getLogger(__name__)

_ARROW_TYPES = {
    TEXT: pa.string(),
    JSON: pa.string(),
    NUMBER: pa.float64(),
    COUNT: pa.int64(),
    FLAG: pa.bool_(),
    DATE: pa.date32(),
}
HANDED_ON = "(handed on)"  # among a step's rows: what it leaves for an analysis of all products together
Block = tuple[int, dict[str, Any]]


class Setback(NamedTuple):
    """Why an analysis has no result."""

    status: str  # skipped or failed
    reason: str


def setback_of(error: Exception, what: str) -> Setback:
    """Data that allow no answer skip an analysis. Any other error fails it, and is logged."""
    if isinstance(error, NotEstimableError):
        return Setback("skipped", str(error))
    log.error("%s failed", what, exc_info=error)
    return Setback("failed", f"{type(error).__name__}: {error}")


class Findings:
    """The result rows of one product."""

    def __init__(self, product: str) -> None:
        self.product = product
        self.handed_on: bytes | None = None
        self._blocks: dict[str, list[Block]] = defaultdict(list)

    def add(self, table: str, **columns: Any) -> None:
        """Add rows: arrays or lists of one length, and scalars that repeat. NaN, ±inf and absent columns are NULL."""
        unknown = columns.keys() - TABLES[table].column_names
        lengths = {len(value) for value in columns.values() if _is_sequence(value)}
        if unknown or len(lengths) > 1:
            raise ValueError(f"rows for {table} have unknown columns {sorted(unknown)} or lengths {sorted(lengths)}")
        self._blocks[table].append((lengths.pop() if lengths else 1, {"product": self.product, **columns}))

    def warn(self, message: str) -> None:
        self.add("warnings", message=message)

    def record(self, analyses: str | Sequence[str], mode: str, status: str, reason: str | None = None) -> None:
        names = [analyses] if isinstance(analyses, str) else list(analyses)
        self.add("analysis_status", failure_mode=mode, analysis=names, status=status, reason=reason)

    @contextmanager
    def attempt(self, analyses: str | Sequence[str], mode: str = ALL) -> Iterator[list[str]]:
        """Run the analysis that fills the named tables. Caveats appended to the yielded list go with status `ok`.

        `NotEstimableError` is recorded as `skipped` and any other error as `failed`; the rows added inside are dropped.
        """
        before = {table: len(blocks) for table, blocks in self._blocks.items()}
        caveats: list[str] = []
        try:
            yield caveats
        except Exception as error:
            for table in self._blocks.keys() - {"warnings"}:
                del self._blocks[table][before.get(table, 0) :]
            self.record(analyses, mode, *setback_of(error, f"{analyses} of product {self.product!r}, mode {mode!r}"))
        else:
            self.record(analyses, mode, "ok", " ".join(caveats) or None)

    def has_status(self, mode: str) -> bool:
        return any(columns["failure_mode"] == mode for _, columns in self._blocks.get("analysis_status", []))

    def warnings_alone(self) -> "Findings":
        """What is kept of an analysis that did not finish."""
        kept = Findings(self.product)
        kept._blocks["warnings"] = self._blocks["warnings"]
        return kept

    def tables(self) -> dict[str, pa.Table]:
        """Each table that has rows, with all of its columns."""
        return {name: _as_arrow(name, blocks) for name, blocks in self._blocks.items() if blocks}


def bounded(name: str, figures: Iterable[Any]) -> dict[str, Any]:
    """The columns of a figure, its lower bound and its upper bound."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), figures, strict=True))


def no_rows(table: str) -> pa.Table:
    return _as_arrow(table, [])


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _as_arrow(table: str, blocks: list[Block]) -> pa.Table:
    return pa.table({column.name: _column(column.name, column.type, blocks) for column in TABLES[table].columns})


def _column(name: str, kind: str, blocks: list[Block]) -> pa.Array:
    holder = {NUMBER: np.float64, COUNT: np.float64, DATE: "datetime64[D]"}.get(kind, object)
    values = np.empty(sum(length for length, _ in blocks), dtype=holder)  # type: ignore[call-overload]
    end = 0
    for length, columns in blocks:
        values[end : end + length] = columns.get(name)
        end += length
    if kind in (NUMBER, COUNT):
        return pa.array(values, mask=~np.isfinite(values)).cast(_ARROW_TYPES[kind])
    return pa.array(values, type=_ARROW_TYPES[kind])
