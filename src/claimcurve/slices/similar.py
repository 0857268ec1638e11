"""More like this: the published claims whose notes are nearest to one claim's, or to a phrase."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import polars as pl
import pyarrow as pa

from claimcurve.errors import UsageError
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints
from claimcurve.text.likeness import Likeness
from claimcurve.text.words import Notes


class SimilarClaims:
    def __init__(self, fleet: PublishedFleet) -> None:
        self.fleet = fleet

    def to_text(self, text: str, most: int, among: Flags) -> tuple[Ints, Floats]:
        """Their places in the table, the nearest first, and their likeness."""
        if not len(Notes.of(pl.Series([text])).words):
            raise UsageError("Give a word or more to look for. A bare number is none.")
        return self._likeness.nearest(text, most, among)

    def to_claim(self, claim_id: str, most: int, among: Flags) -> tuple[Ints, Floats]:
        """The claim itself is left out."""
        is_it = self._column("claim_id").eq_missing(claim_id)
        if not is_it.any():
            raise UsageError(f"No claim that counts has the id {claim_id!r}.")
        if (notes := self._notes.filter(is_it).drop_nulls()).is_empty():
            raise UsageError(f"The claim {claim_id!r} has no note.")
        return self.to_text(" ".join(notes), most, among & ~is_it.to_numpy())

    def rows(self, places: Ints, likeness: Floats) -> pl.DataFrame:
        """Of `claims`, after a column for the likeness."""
        found = {"row_id": self.fleet.row_ids["claims"][places], "likeness": likeness, "at_": np.arange(len(places))}
        with self.fleet.connection.cursor() as connection:
            connection.register("found", pa.table(found))
            query = "select found.likeness, own.* from found join warranty.claims as own on own.rowid = found.row_id"
            return connection.sql(f"{query} order by found.at_").pl()

    @cached_property
    def _likeness(self) -> Likeness:
        return Likeness(Notes.of(self._notes))

    @cached_property
    def _notes(self) -> pl.Series:
        has_notes = "description" in self.fleet.columns.stored["claims"]
        if not has_notes or not (notes := self._column("description")).str.contains(r"\p{L}").any():
            raise UsageError(
                "No claim has a note. Name the columns that hold them as `description`, under [[files]] columns."
            )
        return notes

    def _column(self, name: str) -> pl.Series:
        return self.fleet.connection.sql(f"select {name} from claims").pl().to_series()
