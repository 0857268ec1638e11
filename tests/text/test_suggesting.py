import numpy as np
import polars as pl
import pytest

import claimcurve
from benchmarks.note_fleets import words
from claimcurve.errors import NotEstimableError
from claimcurve.text.suggesting import suggest
from claimcurve.text.words import Notes
from tests.paths import SHARED, needs_shared


def noted(modes, telling, random, terms):
    """With the chance `telling`, a note has a word of its own mode, and else one of any."""
    meant = np.where(random.random(len(modes)) < telling, modes, random.integers(0, 4, len(modes)))
    chosen = [terms[5 * meant + random.integers(0, 5, len(modes))], random.choice(terms[40:], len(modes))]
    return Notes.of(pl.Series(np.char.add(np.char.add(chosen[0], " "), chosen[1])))


@pytest.mark.parametrize("telling", [0.5, 0.9])
def test_the_stated_accuracy_and_chances_are_those_of_new_notes(telling):
    random = np.random.default_rng(1)
    terms, (coded, uncoded) = words(100, random), random.integers(0, 4, (2, 1500))
    found = suggest(noted(coded, telling, random, terms), coded, noted(uncoded, telling, random, terms))
    best = telling + (1 - telling) / 4
    for figure in (found.is_right.mean(), (found.mode == uncoded).mean(), found.chance.mean()):
        assert figure == pytest.approx(best, abs=0.04)


def test_notes_of_a_fault_that_has_no_code_get_no_suggestion():
    random = np.random.default_rng(2)
    terms, coded, uncoded = words(100, random), random.integers(0, 4, 800), random.integers(0, 8, 400)
    found = suggest(noted(coded, 1, random, terms), coded, noted(uncoded, 1, random, terms))
    assert (found.mode[uncoded < 4] == uncoded[uncoded < 4]).mean() > 0.95
    assert (found.mode[uncoded >= 4] == -1).mean() > 0.95


def test_nor_do_those_that_share_a_few_letters_with_one_mode():
    random = np.random.default_rng(4)
    ways, modes = ["Fehler E12 im Display", "Pumpe undicht", "Lager laut"], random.integers(0, 3, 600)
    uncoded = pl.Series([*ways] * 80 + ["Schraube fehlt"] * 40)
    found = suggest(Notes.of(pl.Series(ways).gather(modes)), modes, Notes.of(uncoded))
    assert found.mode.tolist() == [0, 1, 2] * 80 + [-1] * 40


def test_nothing_is_suggested_from_notes_that_tell_little_or_are_few():
    random = np.random.default_rng(3)
    terms, modes = words(100, random), random.integers(0, 4, 600)
    notes = noted(modes, 0.1, random, terms)
    assert (suggest(notes, modes, notes).mode == -1).all()
    with pytest.raises(NotEstimableError, match="30 coded claims"):
        suggest(notes.take(np.arange(20)), modes[:20], notes)
    with pytest.raises(NotEstimableError, match="no words"):
        suggest(Notes.of(pl.Series(["123", "-"] * 300)), modes, notes)


@needs_shared
@pytest.mark.slow
def test_real_notes_in_several_languages_are_told_and_raise_no_alert():
    notes = pl.read_parquet(SHARED / "data/notes/repair-notes.parquet").with_row_index("claim_id")
    is_hidden = pl.int_range(pl.len()).over("product") % 3 == 0
    given = notes.with_columns(failure_mode=pl.when(~is_hidden).then("failure_mode"))
    with claimcurve.analyse(claims=given, strict=True) as results:
        said = results["claims"].select(pl.col("claim_id").cast(pl.UInt32), "suggested_mode", "suggested_chance")
        assert results["alerts"].is_empty()
    hidden = notes.filter(is_hidden).join(said, "claim_id")
    is_right = hidden["suggested_mode"].eq_missing(hidden["failure_mode"])
    assert is_right.mean() >= 0.8 and is_right.filter(hidden["suggested_chance"] >= 0.8).mean() >= 0.88
