"""Learns the modes from one product's coded notes, and suggests one for each of the others, with its chance."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, rel_entr

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.signals import SUGGESTIONS
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by
from claimcurve.text.spelling import Spelling, letter_runs, rarity
from claimcurve.text.words import Notes

_NOTES_AT_ONCE = 100_000
_SCORE, _LEAD, _KNOWN = 1, 2, 3  # columns of the evidence for a guess, after one of ones


@dataclass(frozen=True)
class Suggested:
    mode: Ints  # -1 for a note that is like no coded one
    chance: Floats
    is_right: Flags  # of each coded note that was held out
    held_out_chance: Floats


def notes_to_learn_from(modes: int) -> int:
    return int(np.clip(SUGGESTIONS.most_work // min(max(modes, 1), SUGGESTIONS.most_modes), *SUGGESTIONS.notes))


def suggest(coded: Notes, modes: Ints, uncoded: Notes) -> Suggested:
    """`coded` come in a random order. The chances are learned from notes that the classifier had not seen."""
    counts = np.bincount(modes)
    known = np.argsort(-counts, kind="stable")[
        : min((counts >= SUGGESTIONS.notes_of_a_mode).sum(), SUGGESTIONS.most_modes)
    ]
    if len(modes) < SUGGESTIONS.fewest_notes or len(known) < 2:
        raise NotEstimableError(
            f"It takes {SUGGESTIONS.fewest_notes} coded claims with notes, in two modes or more, to learn from."
        )
    if not len(coded.words):
        raise NotEstimableError("The coded claims' notes have no words.")
    label = np.full(len(counts), len(known))  # the rare modes are one, which is never suggested
    label[known] = np.arange(len(known))
    both, labels = (coded + uncoded).in_order(), label[modes]
    runs, matrix = letter_runs(both.vocabulary)[0], both.matrix()
    lessons, fold = matrix[: len(modes)], np.arange(len(modes)) % SUGGESTIONS.folds

    def learned(rows: Flags) -> _Classifier:
        return _Classifier.of(lessons[rows], runs, labels[rows], len(known))

    folds = range(min(-(-SUGGESTIONS.held_out * SUGGESTIONS.folds // len(modes)), SUGGESTIONS.folds))
    trials = [learned(fold != each).guess(lessons[fold == each]) for each in folds]
    guessed, evidence = (np.concatenate(each) for each in zip(*trials, strict=True))
    is_right = guessed == np.concatenate([labels[fold == each] for each in folds])
    odds, tried = _calibration(evidence[guessed >= 0, :_KNOWN], is_right[guessed >= 0]), guessed >= 0
    if is_right[tried].sum() < SUGGESTIONS.least_accuracy * max(tried.sum(), 1):
        found, grounds = np.full(len(uncoded.lengths), -1), np.zeros((len(uncoded.lengths), _KNOWN + 1))
    else:
        found, grounds = learned(fold >= 0).guess(matrix[len(modes) :])
    familiar = np.minimum(*(_familiar_share(grounds[:, at], evidence[tried, at]) for at in (_SCORE, _KNOWN)))
    found[familiar < SUGGESTIONS.least_familiar] = -1
    chance = familiar * expit(grounds[:, :_KNOWN] @ odds)
    return Suggested(np.append(known, -1)[found], chance, is_right[tried], expit(evidence[:, :_KNOWN] @ odds)[tried])


def _familiar_share(scores: Floats, held_out: Floats) -> Floats:
    """Of the notes with such a score, the most that can be of any coded mode.

    A catch-all also holds faults that have no code. They show as more weak scores, or more unknown words.
    """
    if not len(held_out):
        return np.zeros(len(scores))
    edges = np.quantile(held_out, SUGGESTIONS.score_bands)
    band, size = np.searchsorted(edges, scores, side="right"), len(edges) + 1
    usual = (sum_by(np.searchsorted(edges, held_out, side="right"), None, size) + 1) / (len(held_out) + 1)
    expected = usual * len(scores)
    by_chance = SUGGESTIONS.chance_sds * np.sqrt(expected * (1 + len(scores) / len(held_out)))
    return np.minimum(ratio(expected + by_chance, sum_by(band, None, size)), 1)[band]


@dataclass(frozen=True)
class _Classifier:
    spelling: Spelling
    weights: Floats  # runs × modes
    intercepts: Floats  # the last is that of the rare modes
    runs_of_words: Floats  # how many each word has, and how many of those a coded note had

    @classmethod
    def of(cls, notes: sparse.csr_array, runs: sparse.csr_array, labels: Ints, modes: int) -> "_Classifier":
        from sklearn.svm import LinearSVC

        spelling = Spelling(_telling_runs(notes, runs, labels, modes + 1))
        counts = sum_by(labels, None, modes + 1)
        taught = np.flatnonzero(counts)
        weights, intercepts = np.zeros((spelling.of_words.shape[1], modes + 1)), np.full(modes + 1, -1.0)
        if len(taught) > 1:
            # Halfway to equal weights, or else the commonest mode would take every doubtful note.
            evened = np.sqrt(counts[taught].mean() / counts[labels])
            machine = LinearSVC(C=SUGGESTIONS.penalty, dual=True, tol=SUGGESTIONS.tolerance, random_state=0)
            machine.fit(spelling.spelt_out(notes), labels, sample_weight=evened)
            sides = np.array([-1, 1]) if len(taught) == 2 else 1
            weights[:, taught], intercepts[taught] = machine.coef_.T * sides, machine.intercept_ * sides
        return cls(spelling, weights, intercepts, np.diff([runs.indptr, spelling.of_words.indptr]).T.astype(float))

    def guess(self, notes: sparse.csr_array) -> tuple[Ints, Floats]:
        """Each note's best mode; and a 1, its score, its lead over the next, and the note's known share."""
        modes, evidence = np.zeros(notes.shape[0], np.int64), np.ones((notes.shape[0], _KNOWN + 1))
        for rows in (slice(at, at + _NOTES_AT_ONCE) for at in range(0, notes.shape[0], _NOTES_AT_ONCE)):
            scores = self.spelling.times(notes[rows], self.weights) + self.intercepts
            modes[rows] = scores[:, :-1].argmax(axis=1)
            best = np.arange(len(scores)), modes[rows]
            evidence[rows, _SCORE], scores[best] = scores[best], -np.inf
            evidence[rows, _LEAD] = evidence[rows, _SCORE] - scores.max(axis=1)
        every, known = (notes @ self.runs_of_words).T
        evidence[:, _KNOWN] = ratio(known, every)
        return np.where(self.spelling.scales(notes) > 0, modes, -1), evidence


def _telling_runs(notes: sparse.csr_array, runs: sparse.csr_array, labels: Ints, modes: int) -> sparse.csr_array:
    """Each run weighs by its rarity, and by how far it shifts the odds of the modes. So stop words weigh little."""
    by_mode = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))), (modes, len(labels)))
    counts = by_mode @ (notes @ runs > 0)
    seen = np.flatnonzero(counts.sum(axis=0))
    counts, usual = counts[:, seen].toarray(), by_mode.sum(axis=1)[:, None] / len(labels)
    notes_with = counts.sum(axis=0)
    shares = (counts + SUGGESTIONS.prior_notes * usual) / (notes_with + SUGGESTIONS.prior_notes)
    weights = np.sqrt(rel_entr(shares, usual).sum(axis=0) + SUGGESTIONS.least_shift) * rarity(notes_with, len(labels))
    return sparse.csr_array(runs[:, seen] @ sparse.diags_array(weights))


def _calibration(evidence: Floats, is_right: Flags) -> Floats:
    """Platt's logistic fit. Two made-up notes keep it from certainty: a sure one that is wrong, and a toss-up."""
    from sklearn.linear_model import LogisticRegression

    typical = evidence.mean(axis=0) if len(evidence) else np.ones(3)
    made_up = np.array([typical, [1, -1, 0], [1, -1, 0]])
    grounds, outcomes = np.vstack([evidence, made_up]), np.append(is_right, [False, False, True])
    fit = LogisticRegression(C=SUGGESTIONS.calibration_penalty).fit(grounds[:, 1:], outcomes)
    return np.append(fit.intercept_, fit.coef_)
