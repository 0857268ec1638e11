"""Tells a change in how claims are written from a change in what fails."""

import numpy as np

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.monitoring.shares import Window
from claimcurve.stats.months import DAYS_IN_MONTH
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by
from claimcurve.stats.numerics.excess import Excess
from claimcurve.text.corpus import Claims, Corpus, Scope

_YEAR, _QUARTER = 12, 3


def follows_dealers(claims: Claims, scope: Scope, rows: Ints, window: Window) -> bool:
    """Whether a few dealers write it, and have no more claims for it than they had before."""
    peers = scope.rows[scope.shares.inside(window)]
    own, usual = _coincidence(claims.dealer[rows]), _coincidence(claims.dealer[peers])
    if own < TOPICS.few_dealers or own < min(TOPICS.bunching * usual, (1 + usual) / 2) or usual == 1:
        return False
    dealers, counts = np.unique(claims.dealer[rows], return_counts=True)
    theirs = np.flatnonzero(np.isin(claims.dealer[scope.rows], dealers[counts >= own * len(rows) / 2]))
    rise = scope.shares.rise(theirs, window)
    return bool(rise.p_value()[0] > TOPICS.confirm_p or 2 * rise.extra[0] < len(rows))


def is_on_any_claim(claims: Claims, scope: Scope, rows: Ints, window: Window) -> bool:
    """Whether it is spread over the modes as all claims are. That can be told only where no mode has most of them."""
    peers = scope.rows[scope.shares.inside(window)]
    usual = _coincidence(claims.mode[peers])
    return 0 < usual < 0.5 and _distance(claims.mode[rows], claims.mode[peers]) < (TOPICS.spread - 1) * usual


def is_a_new_name(corpus: Corpus, scope: Scope, having: Ints, window: Window) -> bool:
    """Of a product with no units: whether a phrase of its mode went out of use just as it came in, on as many claims.

    Among many phrases, one may seem to have while the claims are few. The topic then waits until they are more.
    """
    claims, rows = corpus.claims, scope.rows
    is_host, is_own = claims.mode[rows] == np.bincount(claims.mode[having]).argmax(), np.isin(rows, having)
    if not (is_inside := is_own & window.holds(claims.failed[rows])).any():
        return False
    since = (claims.written[rows] - np.quantile(claims.written[rows][is_inside], 0.05, method="lower")) / DAYS_IN_MONTH
    spans = np.array([(since >= 0) & (since < _YEAR), *((since < 0) & (since >= -each) for each in (_YEAR, _QUARTER))])
    after, before, lately = spans[:, is_host & ~is_own].astype(np.float32) @ corpus.searched[rows[is_host & ~is_own]]
    of_after, of_before, of_lately = spans.sum(axis=1)
    expected, gained = before * of_after / max(of_before, 1), (is_own & is_host & spans[0]).sum()
    is_like = (TOPICS.like_loss * expected > gained) & (expected < TOPICS.like_loss * gained)
    was_in_use = TOPICS.like_loss * lately * of_before >= before * of_lately
    return bool((is_like & was_in_use & (after <= TOPICS.gone * expected)).any())


def is_in_other_products(claims: Claims, product: int, having: Ints, window: Window) -> bool:
    """Of a product with no units: whether the phrases have become as common in the other products' claims."""
    inside = window.holds(claims.failed)
    is_own = claims.product == product
    own, others = (claims.weight @ (inside & each) for each in (is_own, ~is_own))
    if others < TOPICS.claims_of_a_stratum:
        return False
    found = having[inside[having]]
    observed, total = claims.weight[found] @ is_own[found], claims.weight[found].sum()
    share = own / (own + others)
    p_value = Excess(*np.array([[observed], [total * share], [total * share * (1 - share)]])).tails()[0][0]
    is_ahead = observed * others >= TOPICS.least_ratio * (total - observed) * own
    return bool(not is_ahead or (total > observed and p_value > TOPICS.kin_p))


def _coincidence(codes: Ints) -> float:
    """The chance that two of these claims have one value."""
    counts = sum_by(codes[codes >= 0], None, 1)
    return float(counts @ (counts - 1) / max(counts.sum() * (counts.sum() - 1), 1))


def _distance(codes: Ints, peers: Ints) -> float:
    """The squared distance between two mixes of values, less what chance adds to the first."""
    size = int(peers.max()) + 1
    mixes: list[Floats] = [sum_by(each, None, size)[:size] / len(each) for each in (codes, peers)]
    return _coincidence(codes) - 2 * float(mixes[0] @ mixes[1]) + _coincidence(peers)
