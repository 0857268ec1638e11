"""Notes as their runs of letters, which make the forms, slips and compounds of one word alike in any language."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from claimcurve.stats.constants.signals import SUGGESTIONS
from claimcurve.stats.numerics.arrays import Floats, ratio


def letter_runs(vocabulary: pl.Series) -> tuple[sparse.csr_array, Any]:
    """Words × runs of letters, and what finds those in other words. scikit-learn loads only once there are notes."""
    from sklearn.feature_extraction.text import CountVectorizer

    runs = CountVectorizer(analyzer="char_wb", ngram_range=SUGGESTIONS.letters, binary=True, strip_accents="unicode")
    return sparse.csr_array(runs.fit_transform(vocabulary), dtype=np.float32), runs


def rarity(notes_with: Floats, notes: int) -> Floats:
    """The inverse document frequency."""
    return np.log((notes + 1) / (notes_with + 1)) + 1


@dataclass(frozen=True)
class Spelling:
    """Each word's weighted runs. A note is the sum of its words, so a million need never be spelt out."""

    of_words: sparse.csr_array

    def scales(self, notes: sparse.csr_array) -> Floats:
        """What gives each note the length 1, were no run in two of its words."""
        return ratio(np.ones(1), np.sqrt(notes @ self.of_words.power(2).sum(axis=1)))

    def spelt_out(self, notes: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self.scales(notes)) @ (notes @ self.of_words))

    def times(self, notes: sparse.csr_array, weights: Floats) -> Floats:
        """The same as `spelt_out(notes) @ weights`."""
        return np.asarray(notes @ (self.of_words @ weights).astype(np.float32) * self.scales(notes)[:, None])
