import re

import duckdb
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimcurve.text.likeness import Likeness
from claimcurve.text.phrases import Phrases
from claimcurve.text.words import NoteCache, Notes


def spelt(notes):
    return [notes.vocabulary.gather(each).to_list() for each in np.split(notes.words, notes.starts[1:-1])]


def test_words_are_split_in_any_script_and_numbers_are_none():
    texts = pl.Series(
        ["DEF-line CHAFED, 12.5 km; call 555-0100", None, "Ölwanne\u00a0undicht (M8)", "ホース 漏れ", "…"]
    )
    expected = [
        ["def", "line", "chafed", "km", "call"],
        [],
        ["ölwanne", "undicht", "m8"],
        ["ホ", "ー", "ス", "漏", "れ"],
        [],
    ]
    assert spelt(Notes.of(texts)) == expected


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.text("abÄ1 -,\n", max_size=12), min_size=1, max_size=4), min_size=1, max_size=3))
def test_the_cache_gives_what_a_plain_split_does_whatever_came_before(batches):
    cache = NoteCache()
    for texts in batches:
        plain = [[word for word in re.findall(r"\w+", text.lower()) if not word.isdigit()] for text in texts]
        assert spelt(cache.notes(pl.Series(texts))) == plain


def test_an_unchanged_note_is_not_split_again_and_one_that_is_gone_leaves_no_word(tmp_path):
    def refreshed(*texts):
        cache = NoteCache(tmp_path / "words.npz")
        assert spelt(cache.notes(pl.Series(texts))) == [text.split() for text in texts]
        cache.keep()
        return cache.newly_split

    assert [refreshed("pump leaks", "ask jensen"), refreshed("pump leaks", "seal torn")] == [2, 1]
    assert b"jensen" not in (tmp_path / "words.npz").read_bytes()
    (tmp_path / "words.npz").write_bytes(b"damaged")
    assert refreshed("pump leaks") == 1


def test_forms_slips_and_either_order_make_one_phrase_which_sql_finds_again():
    texts = ["hose chafed"] * 10 + ["Hose chafing!", "chafed, hose", "hose chfed", "hose chased by kettle", "hose"]
    phrases = Phrases.of(Notes.of(pl.Series(texts[:-2] + ["hose in kettle"] * 5)), pl.Series(["kettle"]))
    names = [phrases.written(each, np.arange(13)) for each in range(len(phrases.stems))]
    assert sorted(names) == ["chafed", "hose", "hose chafed", "hose in", "in"]
    pair = names.index("hose chafed")
    assert phrases.notes_with([pair]).tolist() == [*range(13)]
    found = duckdb.execute("select regexp_matches(lower(unnest(?)), ?)", [texts, phrases.pattern([pair])]).fetchall()
    assert [each for (each,) in found] == [True] * 13 + [False] * 2


def test_likeness_is_the_cosine_of_weighted_runs_of_letters():
    from sklearn.feature_extraction.text import TfidfVectorizer

    texts = ["hose chafed", "chafing hoses", "pump leaks", "wiper", "rubbed pipe"]
    rows, likeness = Likeness(Notes.of(pl.Series(texts))).nearest("hose chafed", 5, np.ones(5, bool))
    runs = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 5)).fit_transform(texts)
    assert rows.tolist() == [0, 1, 4]
    assert likeness == pytest.approx((runs @ runs[0].T).toarray()[rows, 0], abs=1e-5)
