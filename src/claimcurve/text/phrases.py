"""The stems and the pairs of stems in each note. Which words are forms of one comes from their letters and counts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import pyarrow as pa
from scipy import sparse

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.numerics.arrays import Flags, Ints
from claimcurve.text.words import UNSPACED, Notes, incidence


@dataclass(frozen=True)
class Phrases:
    """A stem is known by the place of its commonest form in the vocabulary."""

    notes: Notes
    stem: Ints  # of each word of the vocabulary
    stems: Ints  # phrases × 2: a pair's stems, in either order; for a single stem, that twice
    matrix: sparse.csr_array  # notes × phrases

    @classmethod
    def of(cls, notes: Notes, left_out: pl.Series) -> Phrases:
        """Those that enough notes have to be tested, and that hold no form of the words `left_out`."""
        size = len(notes.vocabulary)
        counts = np.bincount(notes.words, minlength=size)
        stem = stems_of(notes.vocabulary, counts)
        is_used = np.bincount(stem, counts, size) >= TOPICS.fewest_claims
        is_used[stem[notes.vocabulary.is_in(left_out.implode()).to_numpy()]] = False
        singles, starts = np.flatnonzero(is_used), notes.starts
        single = np.where(is_used, np.cumsum(is_used) - 1, -1).astype(np.int32)[stem][notes.words]

        has_pair = np.append((single[:-1] >= 0) & (single[1:] >= 0) & (single[:-1] != single[1:]), False)[: len(single)]
        has_pair[starts[1:][notes.lengths > 0] - 1] = False
        one, other = single[has_pair], single[1:][has_pair[:-1]]
        coded = pa.array(
            np.minimum(one, other).astype(np.int64) * len(singles) + np.maximum(one, other)
        ).dictionary_encode()
        keys, place = coded.dictionary.to_numpy(), coded.indices.to_numpy()
        kept = np.flatnonzero(np.bincount(place, minlength=len(keys)) >= TOPICS.fewest_claims)
        kept = kept[np.argsort(keys[kept])]
        column = np.full(len(keys), -1, np.int32)
        column[kept] = len(singles) + np.arange(len(kept))

        both = np.full((len(single), 2), -1, np.int32)
        both[:, 0], both[has_pair, 1] = single, column[place]
        is_there = both.ravel() >= 0
        ends = np.append(0, np.cumsum(is_there, dtype=np.int32))[2 * starts]
        stems = np.vstack(
            [np.column_stack([singles, singles]), singles[np.array(np.divmod(keys[kept], max(len(singles), 1))).T]]
        )
        return cls(notes, stem, stems, incidence(both.ravel()[is_there], ends, len(stems)))

    @cached_property
    def by_phrase(self) -> sparse.csc_array:
        return sparse.csc_array(self.matrix)

    def notes_with(self, phrases: list[int]) -> Ints:
        return np.unique(self.by_phrase[:, phrases].indices).astype(np.int64)

    @property
    def is_pair(self) -> Flags:
        return np.asarray(self.stems[:, 0] != self.stems[:, 1])

    def written(self, phrase: int, rows: Ints) -> str:
        """As these notes most often have it."""
        notes = self.notes.take(rows)
        words, is_inside = notes.words, ~np.isin(np.arange(1, len(notes.words)), notes.starts)
        pairs = np.column_stack([words[:-1], words[1:]])[is_inside]
        spans = pairs if self.is_pair[phrase] else np.column_stack([words, words])
        own = spans[(np.sort(self.stem[spans]) == np.sort(self.stems[phrase])).all(axis=1)]
        forms, counts = np.unique(own if len(own) else self.stems[[phrase]], axis=0, return_counts=True)
        spelt = self.notes.vocabulary.gather(forms[counts.argmax()][: 1 + self.is_pair[phrase]])
        return ("" if spelt.str.contains(f"[{UNSPACED}]").all() else " ").join(spelt)

    def pattern(self, phrases: list[int]) -> str:
        """A regular expression, for text in lower case, that finds these phrases in all the forms that were seen."""

        def forms(stem: int) -> str:
            spelt = self.notes.vocabulary.filter(self.stem == stem)
            return f"({'|'.join(spelt)})" if len(spelt) > 1 else str(spelt[0])

        is_unspaced = self.notes.vocabulary.gather(self.stems[phrases].ravel()).str.contains(f"[{UNSPACED}]").any()
        gap, choices = r"\PL*" if is_unspaced else r"\PL+", []
        for one, other in (map(forms, each) for each in self.stems[phrases].tolist()):
            choices += [re.sub(r"^\((.*)\)$", r"\1", one)] if one == other else [one + gap + other, other + gap + one]
        return "|".join(choices) if is_unspaced else rf"(^|\PL)({'|'.join(choices)})(\PL|$)"


def stems_of(vocabulary: pl.Series, counts: Ints) -> Ints:
    """Each word's commonest relative. A slip is mended first, and then an ending is dropped."""
    plain = vocabulary.str.normalize("NFD").str.replace_all(r"[\u0300-\u036f]", "").str.normalize("NFC")
    order = np.lexsort((np.arange(len(counts)), -counts))
    words = pl.DataFrame({"word": plain.gather(order), "count": counts[order]}).with_row_index("rank")
    letters = words.filter(~pl.col("word").str.contains(r"\p{N}")).with_columns(
        size=pl.col("word").str.len_chars().cast(int)
    )
    meant = _leaders(len(order), _slips(letters))
    form = _leaders(len(order), _forms(letters.filter(meant[letters["rank"].to_numpy()] == letters["rank"].to_numpy())))
    stem = np.empty(len(order), np.int64)
    stem[order] = order[form[meant]]
    return stem


def _leaders(size: int, pairs: pl.DataFrame) -> Ints:
    """By rank. A word follows one that follows another no further, or unlike words would be chained together."""
    leader = np.arange(size)
    np.minimum.at(leader, pairs["rank"].to_numpy(), pairs["leader"].to_numpy())
    return np.where(leader[leader] == leader, leader, np.arange(size))


def _slips(words: pl.DataFrame) -> pl.DataFrame:
    """Two words are one letter apart where they are alike once each has lost a letter, or none."""
    word, cut = pl.col("word"), pl.col("cut")
    keyed = (
        words.filter(pl.col("size") >= TOPICS.slip_letters - 1)
        .with_columns(cut=pl.int_ranges(pl.col("size") + 1))
        .explode("cut")
        .with_columns(key=word.str.head(cut) + word.str.slice(cut + 1))
    )
    is_model = (pl.col("size") >= TOPICS.slip_letters) & (pl.col("count") >= TOPICS.slip_rarity)
    models = keyed.filter(is_model).group_by("key").agg(leader=pl.min("rank"), usual=pl.max("count"))
    return keyed.join(models, "key").filter(pl.col("usual") >= TOPICS.slip_rarity * pl.col("count"))


def _forms(words: pl.DataFrame) -> pl.DataFrame:
    shorter, longer = TOPICS.endings
    keyed = (
        words.with_columns(ending=pl.int_ranges((pl.col("size") - TOPICS.stem).clip(0, longer) + 1))
        .explode("ending")
        .with_columns(key=pl.col("word").str.head(pl.col("size") - pl.col("ending")))
    )
    is_short = pl.col("ending") <= shorter
    leaders = (
        pl.when(is_short).then(pl.min("rank").over("key")).otherwise(pl.col("rank").filter(is_short).min().over("key"))
    )
    return keyed.with_columns(leader=leaders).drop_nulls("leader")
