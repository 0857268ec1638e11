"""Splits notes into words, and remembers them, so that each note is split once."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy import sparse

from claimcurve.stats.numerics.arrays import Ints

# These scripts put no space between words. Each sign counts as a word, so a pair of words is a pair of signs.
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LONGEST_NOTE = 4000  # characters that are read; what follows is mostly a pasted log or a chain of letters
_LONGEST_WORD = 40


@dataclass(frozen=True)
class Notes:
    """The words of all notes, one after another, as places in `vocabulary`."""

    vocabulary: pl.Series
    words: NDArray[np.int32]
    lengths: Ints

    @classmethod
    def of(cls, texts: pl.Series) -> Notes:
        """Only the distinct runs between spaces are cleaned, which are far fewer than the words."""
        runs = pc.utf8_split_whitespace(texts.fill_null("").str.head(_LONGEST_NOTE).rechunk().to_arrow())
        coded = pc.dictionary_encode(runs.flatten())
        cleaned = _words_in(pl.Series(coded.dictionary, dtype=pl.String))
        flat = pc.dictionary_encode(cleaned.flatten())
        of_runs = cls(pl.Series(flat.dictionary, dtype=pl.String), flat.indices.to_numpy(), _lengths(cleaned))
        spelt = of_runs.take(coded.indices.to_numpy())
        ends = spelt.starts[np.append(0, np.cumsum(_lengths(runs)))]
        return cls(spelt.vocabulary, spelt.words, np.diff(ends)).in_order()

    @property
    def starts(self) -> Ints:
        """Of each note among `words`, and then their end."""
        return np.append(0, np.cumsum(self.lengths))

    def take(self, rows: Ints) -> Notes:
        taken = pa.LargeListArray.from_arrays(self.starts, self.words).take(rows)
        return Notes(self.vocabulary, taken.flatten().to_numpy(), self.lengths[rows])

    def in_order(self) -> Notes:
        """With just the words that it uses, sorted, so that nothing depends on which notes were met before."""
        used = np.flatnonzero(np.bincount(self.words, minlength=len(self.vocabulary)))
        place = np.zeros(len(self.vocabulary), np.int32)
        place[used] = self.vocabulary.gather(used).rank("dense").to_numpy() - 1
        return Notes(self.vocabulary.gather(used).unique().sort(), place[self.words], self.lengths)

    def __add__(self, other: Notes) -> Notes:
        words = np.concatenate([self.words, other.words + len(self.vocabulary)])
        return Notes(pl.concat([self.vocabulary, other.vocabulary]), words, np.append(self.lengths, other.lengths))

    def matrix(self) -> sparse.csr_array:
        """Notes × vocabulary: 1 where a note has the word."""
        return incidence(self.words, self.starts, len(self.vocabulary))


def incidence(columns: NDArray[np.integer], starts: Ints, width: int) -> sparse.csr_array:
    """1 in these columns of each row, however often one is named."""
    ones = np.ones(len(columns), np.float32)
    matrix = sparse.csr_array((ones, columns.astype(np.int32), starts.astype(np.int32)), (len(starts) - 1, width))
    matrix.sum_duplicates()
    matrix.data[:] = 1
    return matrix


class NoteCache:
    """The words of the notes that the last refresh saw, by a checksum of each. Without a path it lasts for one."""

    def __init__(self, path: Path | None = None) -> None:
        self.path, self.newly_split = path, 0
        self._used: list[pl.Series] = []
        self._known: tuple[pl.Series, Notes] | None = None

    def notes(self, texts: pl.Series) -> Notes:
        keys, (known, held) = texts.hash(), self._known or self._read()
        is_new = ~keys.is_in(known.implode()) & keys.is_first_distinct()
        if is_new.any():
            known, held = pl.concat([known, keys.filter(is_new)]), held + Notes.of(texts.filter(is_new))
            self.newly_split += int(is_new.sum())
        self._known = known, held
        self._used.append(keys)
        places = pl.DataFrame({"key": known}).with_row_index("place")
        found = pl.DataFrame({"key": keys}).join(places, "key", "left", maintain_order="left")
        return held.take(found["place"].to_numpy()).in_order()

    def keep(self) -> None:
        """Only those that were asked for, so that nothing lingers of a file that was forgotten."""
        known, held = self._known or self._read()
        rows = np.flatnonzero(known.is_in(pl.concat([known.clear(), *self._used]).implode()).to_numpy())
        if self.path is None or (len(rows) == len(known) and not self.newly_split):
            return
        kept = held.take(rows).in_order()
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            spelt = np.frombuffer("\n".join(kept.vocabulary).encode(), np.uint8)
            np.savez(self.path, keys=known.to_numpy()[rows], vocabulary=spelt, words=kept.words, lengths=kept.lengths)

    def _read(self) -> tuple[pl.Series, Notes]:
        with suppress(Exception), np.load(self.path or "") as stored:  # damage raises many kinds, by its checksums
            vocabulary = pl.Series(stored["vocabulary"].tobytes().decode().split("\n"))
            return pl.Series(stored["keys"]), Notes(vocabulary, stored["words"], stored["lengths"])
        return pl.Series(dtype=pl.UInt64), Notes(pl.Series(dtype=pl.String), np.zeros(0, np.int32), np.zeros(0, int))


def _words_in(runs: pl.Series) -> pa.Array:
    """A bare number is an amount, a date or somebody's telephone, and no word."""
    plain = runs.str.normalize("NFKC").str.to_lowercase().str.replace_all(rf"([{UNSPACED}]\p{{M}}*)", " $1 ")
    is_word = pl.element().str.contains(r"\p{L}") & (pl.element().str.len_chars() <= _LONGEST_WORD)
    return plain.str.extract_all(r"[\p{L}\p{N}\p{M}]+").list.filter(is_word).rechunk().to_arrow()


def _lengths(lists: pa.Array) -> Ints:
    return np.asarray(pc.list_value_length(lists).to_numpy(), dtype=np.int64)
