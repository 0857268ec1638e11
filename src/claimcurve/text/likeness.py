"""How near each note is to a given one."""

import numpy as np
import polars as pl
from scipy import sparse

from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio
from claimcurve.text.spelling import Spelling, letter_runs, rarity
from claimcurve.text.words import Notes

_SHORTLIST = 2000  # notes beyond those asked for, whose rough likeness is then made exact


class Likeness:
    """The cosine between notes' runs of letters, each weighted by its rarity. A phrase may have words that none has."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes.matrix()
        runs, self._letters = letter_runs(notes.vocabulary)
        notes_with = np.minimum(self._notes.sum(axis=0) @ runs, self._notes.shape[0])
        self._weights = sparse.diags_array(rarity(notes_with, self._notes.shape[0]))
        self._spelling = Spelling(sparse.csr_array(runs @ self._weights))

    def nearest(self, text: str, most: int, among: Flags) -> tuple[Ints, Floats]:
        """The places of the nearest of these notes that share anything with it, and their likeness from 0 to 1."""
        words = Notes.of(pl.Series([text])).vocabulary
        if words.is_empty():
            return np.zeros(0, np.int64), np.zeros(0)
        wanted = sparse.csr_array(self._letters.transform(words)).sum(axis=0) @ self._weights
        rough = self._spelling.times(self._notes, wanted[:, None])[:, 0] * among
        rows = np.argsort(-rough, kind="stable")[: min(most + _SHORTLIST, (rough > 0).sum())]
        spelt = self._spelling.spelt_out(self._notes[rows])
        exact = ratio(spelt @ wanted, np.sqrt(spelt.power(2).sum(axis=1)) * np.linalg.norm(wanted)).round(6)
        order = np.lexsort((rows, -exact))[:most]
        return rows[order], exact[order]
