"""What a topic is called, and the notes that show it best."""

import numpy as np
import polars as pl
from scipy import sparse

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.numerics.arrays import Ints, ratio
from claimcurve.text.corpus import Corpus
from claimcurve.text.spelling import rarity
from claimcurve.text.topics import Topic

_LEADING, _TYPICAL, _MOST_COMPARED = 4, 3, 2000
_PAIR_BONUS = 1.6  # two words say more than one, and are worth a third fewer notes
_SHORT = 2  # bytes: such a word is a particle in most languages


def leading_phrases(corpus: Corpus, topic: Topic) -> list[int]:
    """Those that most of its claims have, and few others. No stem stands twice, and no stop word at all."""
    phrases, rows = corpus.phrases, topic.rows
    peers = np.flatnonzero(
        np.isin(corpus.claims.mode, corpus.claims.mode[rows])
        & np.isin(corpus.claims.product, corpus.claims.product[rows])
    )
    own, others = (phrases.matrix[each].sum(axis=0) for each in (rows, np.setdiff1d(peers, rows)))
    usual = others / max(len(peers) - len(rows), 1)
    stop_words = phrases.stems[~phrases.is_pair & (usual > TOPICS.stop_share), 0]
    is_short = (phrases.notes.vocabulary.str.len_bytes() <= _SHORT).to_numpy()[phrases.stems].any(axis=1)
    score = np.maximum(own - TOPICS.kin_ratio * usual * len(rows), 0) * ratio(own, own + others) ** 0.5
    score *= (
        np.where(phrases.is_pair, _PAIR_BONUS, 1) * ~np.isin(phrases.stems, stop_words).any(axis=1) / (1 + 3 * is_short)
    )
    chosen: list[int] = []
    while len(chosen) < _LEADING and score.max() >= max(len(rows) / 8, 1):
        chosen.append(int(score.argmax()))
        score[np.isin(phrases.stems, phrases.stems[chosen[-1]]).any(axis=1)] = 0
    return chosen or topic.phrases[:_LEADING]


def typical_notes(corpus: Corpus, rows: Ints, descriptions: pl.Series) -> list[str]:
    """Near the middle of the topic, and unlike each other."""
    rows = rows[descriptions.gather(rows).arg_sort().to_numpy()][:: len(rows) // _MOST_COMPARED + 1]
    matrix = corpus.phrases.matrix
    notes = matrix[rows] @ sparse.diags_array(rarity(matrix.sum(axis=0), matrix.shape[0]))
    notes = sparse.diags_array(ratio(np.ones(1), np.sqrt(notes.power(2).sum(axis=1)))) @ notes
    central, nearest = notes @ notes.mean(axis=0), np.zeros(len(rows))
    texts, chosen = descriptions.gather(rows), list[str]()
    while len(chosen) < _TYPICAL and (is_new := ~texts.is_in(chosen).to_numpy()).any():
        best = int(np.where(is_new, (central * (1 - nearest)).round(9), -1).argmax())
        chosen.append(texts[best])
        nearest = np.maximum(nearest, (notes @ notes[[best]].T).toarray()[:, 0])
    return chosen
