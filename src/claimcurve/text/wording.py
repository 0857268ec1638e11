"""Tells a change in how claims are written from a change in what fails."""

import numpy as np
from scipy.special import bdtr

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.monitoring.shares import Window
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by
from claimcurve.stats.numerics.excess import Excess
from claimcurve.text.corpus import Claims, Corpus, Scope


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
    """Of a product with no units: whether it took another phrase's place, and its mode has no more claims for it."""
    modes = corpus.claims.mode
    host = np.flatnonzero(modes[scope.rows] == np.bincount(modes[having]).argmax())
    of_mode, of_topic = (scope.shares.rise(each, window) for each in (host, np.intersect1d(scope.places(having), host)))
    has_risen = of_mode.p_value()[0] <= TOPICS.kin_p and 2 * of_mode.extra[0] >= of_topic.extra[0]
    return not has_risen and _replaces_a_phrase(corpus, scope, having, window)


def _replaces_a_phrase(corpus: Corpus, scope: Scope, having: Ints, window: Window) -> bool:
    """Whether another phrase of the same mode went out of use just as it came in, and on about as many claims."""
    claims, year = corpus.claims, 12
    since = claims.failed[scope.rows] - window.first
    is_host = claims.mode[scope.rows] == np.bincount(claims.mode[having]).argmax()
    is_own = np.isin(scope.rows, having)
    is_inside = window.holds(claims.failed[scope.rows])
    # Claims are written some weeks after their failures, so both phrases are in use for a while.
    is_after = is_host & is_inside & (since > np.quantile(since[is_own & is_inside], 0.1)) & (since < year)
    spans = (
        np.array([is_after, *(is_host & (since < 0) & (since >= -months) for months in (year, TOPICS.same_start + 1))])
        & ~is_own
    )
    after, before, lately = spans.astype(np.float32) @ corpus.searched[scope.rows]
    (of_after, of_before, of_lately), gained = spans.sum(axis=1), (is_own & is_after).sum()
    expected = before * (of_after + gained) / max(of_before, 1)
    is_like = (2 * (expected - after) > gained) & (expected - after < TOPICS.kin_ratio * gained)
    has_gone = (TOPICS.kin_ratio * after * of_before < before * of_after) & (
        2 * lately * of_before >= before * of_lately
    )
    gone, share = np.flatnonzero(is_like & has_gone), of_after / max(of_after + of_before, 1)
    return bool((bdtr(after[gone], (after + before)[gone].astype(int), share) <= TOPICS.confirm_p).any())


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
