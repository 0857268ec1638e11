"""The tables `segments` and `segment_rates`, from a draft that is otherwise complete."""

from __future__ import annotations

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from claimcurve.db.drafting import drafting, fill_with_rows
from claimcurve.db.reading import reading
from claimcurve.errors import ClaimcurveError, UsageError
from claimcurve.schema import TABLES
from claimcurve.settings.segments import Segment
from claimcurve.slices.columns import SIDES
from claimcurve.slices.conditions import Conditions
from claimcurve.slices.published import PublishedFleet
from claimcurve.slices.rates import REST, Rates, oldest_month, rates_of
from claimcurve.slices.selection import Selection
from claimcurve.stats.labels import ALL

log = logging.getLogger(__name__)


def add_segments(draft: Path, segments: Sequence[Segment]) -> None:
    """One that cannot be worked out gets a warning, and holds up neither another nor a close."""
    listed, rates, warnings = [], [], []
    with reading(draft) as connection:
        fleet = None
        for segment in segments:
            row: dict[str, Any] = {
                "segment": segment.name,
                "units_condition": segment.units,
                "claims_condition": segment.claims,
                "products": json.dumps(segment.product, ensure_ascii=False),
            }
            try:
                fleet = fleet or PublishedFleet(connection)
                selection = Selection.of(fleet, Conditions(segment.units, segment.claims), segment.product)
                row |= selection.totals()
                own, notes, row["rest"] = _monthly(selection)
                rates.append(own.with_columns(segment=pl.lit(segment.name)))
                row["note"] = " ".join(notes) or None
                for side in SIDES:
                    unknown = fleet.meeting(side, getattr(selection.conditions, side)).notes
                    warnings += [f'claimcurve.toml: in the segment "{segment.name}": {each}' for each in unknown]
            except Exception as error:
                if not isinstance(error, ClaimcurveError):
                    log.exception("The segment %r failed", segment.name)
                row["note"] = " ".join(str(error).split()) or type(error).__name__
                warnings.append(f'claimcurve.toml: the segment "{segment.name}" has no rates. {row["note"]}')
            listed.append(row)
    with drafting(draft) as connection:
        fill_with_rows(connection, "segments", _in_full("segments", [pl.DataFrame(listed, infer_schema_length=None)]))
        fill_with_rows(connection, "segment_rates", _in_full("segment_rates", rates))
        insert = (
            "insert into warnings (message) select unnest(?::text[]) except select message from warnings order by 1"
        )
        connection.execute(insert, [warnings])


def _monthly(selection: Selection) -> Rates:
    months, against = np.arange(1, max(oldest_month(selection), 1) + 1).tolist(), selection.conditions.units and REST
    table, notes, rest = rates_of(selection, ["product"], months, against)
    with suppress(UsageError):  # where the products cannot be pooled
        pooled, more, rest = rates_of(selection, [], months, against)
        table = pl.concat([pooled.with_columns(product=pl.lit(ALL)), table], how="diagonal")
        notes = [*dict.fromkeys(more + notes)]
    return Rates(table.filter(pl.col("at_risk") > 0), notes, rest)


def _in_full(table: str, frames: list[pl.DataFrame]) -> Any:
    nothing = pl.DataFrame(schema=dict.fromkeys(TABLES[table].column_names, pl.Null))
    return pl.concat([nothing, *frames], how="diagonal_relaxed").to_arrow()
