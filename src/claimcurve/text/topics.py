"""Finds the phrases that are rising, and gathers those of one fault into one topic."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.constants.thresholds import ALERTS
from claimcurve.stats.monitoring.levels import threshold_for
from claimcurve.stats.monitoring.shares import CALENDAR, Rise, Seed, Window
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, ratio, sum_by
from claimcurve.text import wording
from claimcurve.text.corpus import Corpus, Scope

_MOST_COMPARED = 5000  # notes of other codes, which show what phrases are common there
_MOST_KIN = 400  # phrases that are tried for one topic, the strongest


@dataclass(frozen=True)
class Topic:
    scope: Scope
    phrases: list[int]
    having: Ints  # the corpus' claims with any of them, at any time, in the products and modes where they rise
    window: Window
    p_value: float

    @cached_property
    def rows(self) -> Ints:
        """Its claims."""
        return self.having[self.window.holds(self.scope.shares.months[self.window.axis][self.places])]

    @cached_property
    def places(self) -> Ints:
        return self.scope.places(self.having)

    @property
    def rise(self) -> Rise:
        return self.scope.shares.rise(self.places, self.window)


@dataclass(frozen=True)
class Search:
    topics: list[Topic]
    comparisons: float
    threshold: float


def find_topics(corpus: Corpus, confidence: float, adds_claims: Callable[[Topic], bool]) -> Search:
    """Those that are no mere wording. `adds_claims` is asked early of a large one, whose count must tell."""
    matrices = [*map(corpus.notes_of, corpus.scopes)]
    tried = [(np.bincount(each.indices) >= TOPICS.fewest_claims).sum() for each in matrices]
    comparisons = float(
        sum(count * scope.shares.comparisons for count, scope in zip(tried, corpus.scopes, strict=True))
    )
    threshold = TOPICS.share_of_level * threshold_for(comparisons, confidence)
    pairs = zip(corpus.scopes, matrices, tried, strict=True)
    seeds = [(seed, scope) for scope, matrix, count in pairs if count for seed in scope.shares.seeds(matrix, threshold)]
    sorting = _Sorting(corpus, adds_claims)
    for seed, scope in sorted(seeds, key=lambda each: each[0].p_value):
        sorting.follow(seed, scope)
    return Search(sorting.faults, comparisons, threshold)


class _Sorting:
    """Sorts the seeds into faults and habits of writing."""

    def __init__(self, corpus: Corpus, adds_claims: Callable[[Topic], bool]) -> None:
        self.adds_claims = adds_claims
        self.corpus, self.claims, self.phrases = corpus, corpus.claims, corpus.phrases
        self.faults: list[Topic] = []
        self.habits: list[Topic] = []
        self._followed: Counter[int] = Counter()
        self._work = 0
        self._months = corpus.claims.failed - corpus.claims.failed.min()
        self._coverage: dict[int, tuple[Topic, Flags, Floats]] = {}

    def follow(self, seed: Seed, scope: Scope) -> None:
        having = scope.rows[scope.places(self.phrases.notes_with([seed.series]))]
        counted = id(scope)
        if scope.is_read is not None and self.corpus.fleet:  # it must also have risen within the catch-all
            having, scope = having[self.claims.is_vague[having]], self.corpus.fleet
            rise = scope.shares.rise(scope.places(having), seed.window)
            if rise.ratio[0] < TOPICS.least_ratio or rise.p_value()[0] > TOPICS.confirm_p:
                return
        topic = Topic(scope, [seed.series], having, seed.window, seed.p_value)
        if self._followed[counted] >= TOPICS.most_seeds or self._is_known(topic):
            return
        self._followed[counted] += 1
        if self._is_habit(topic):
            self.habits.append(topic)
            return
        topic = self._settled(topic, scope)
        if len(topic.rows) >= TOPICS.large and topic.window.axis == CALENDAR and not self.adds_claims(topic):
            self.habits.append(topic)
            return
        topic = self._widened(topic, scope)
        topic = self._with_synonyms(topic, scope) if self._work <= TOPICS.most_grown else topic
        has_witness = self.claims.has_units[topic.having[0]] or np.ptp(self.claims.product) > 0
        fewest = TOPICS.fewest_claims if has_witness else TOPICS.fewest_alone
        if len(topic.rows) < fewest or self._is_habit(topic) or self._is_long_past(topic):
            self.habits.append(topic)
        elif twin := next((each for each in self.faults if self._are_one(each, topic)), None):
            both = replace(
                twin,
                phrases=[*dict.fromkeys(twin.phrases + topic.phrases)],
                having=np.union1d(twin.having, topic.having),
            )
            both = replace(both, scope=twin.scope if twin.scope is topic.scope else self.corpus.fleet or scope)
            self.faults = [
                replace(both, window=both.scope.shares.best_window(both.places)) if each is twin else each
                for each in self.faults
            ]
        else:
            self.faults.append(topic)

    def _is_known(self, seed: Topic) -> bool:
        """A habit may be on every claim, a fault's too. So it hides only its own words, and those that go with them."""
        rows, stems = seed.rows, self.phrases.stems[seed.phrases]
        if any(self._share_beyond_chance(rows, each) > 0.5 for each in self.faults):
            return True
        return any(
            2 * (shared := self._covered_by(each)[0][rows].sum()) > len(rows)
            and (
                np.isin(stems, self.phrases.stems[each.phrases]).any() or 2 * shared > len(seed.scope.places(each.rows))
            )
            for each in self.habits
        )

    def _share_beyond_chance(self, rows: Ints, other: Topic) -> float:
        """Of these claims, those that it has. A new form is on all of a month's claims, and that ties none to it."""
        has, of_month = self._covered_by(other)
        usual = of_month[self._months[rows]].mean()
        return float((has[rows].mean() - usual) / max(1 - usual, TOPICS.most_notes))

    def _covered_by(self, topic: Topic) -> tuple[Flags, Floats]:
        """Which claims have it, and its share of each month's."""
        if id(topic) not in self._coverage:
            has, size = np.zeros(len(self._months), bool), int(self._months.max()) + 1
            has[topic.having] = True
            own, every = (sum_by(self._months[each], None, size) for each in (topic.having, topic.scope.rows))
            self._coverage[id(topic)] = topic, has, ratio(own, every)  # held, so that its id is no other's
        return self._coverage[id(topic)][1:]

    def _is_habit(self, topic: Topic) -> bool:
        claims, scope, rows, window = self.claims, topic.scope, topic.rows, topic.window
        if wording.follows_dealers(claims, scope, rows, window) or scope.shares.is_seasonal(topic.places, window):
            return True
        # Where there are units, their counts can tell a small topic that is filed under any code from a habit.
        is_large = len(rows) > TOPICS.most_notes * scope.shares.inside(window).sum()
        if (is_large or not claims.has_units[rows[0]]) and wording.is_on_any_claim(claims, scope, rows, window):
            return True
        if not claims.has_units[rows[0]] and (
            wording.is_a_new_name(self.corpus, scope, topic.having, window)
            or wording.is_in_other_products(
                claims, claims.product[rows[0]], self.phrases.notes_with(topic.phrases), window
            )
        ):
            return True
        return any(self._comes_with(topic, habit) for habit in self.habits)

    def _is_long_past(self, topic: Topic) -> bool:
        """With no units, nothing could confirm an old spell, and nothing is at stake in it."""
        last, latest = topic.window.last, self.claims.failed[topic.scope.rows].max()
        return bool(not self.claims.has_units[topic.rows[0]] and last is not None and latest - last > TOPICS.long_past)

    def _comes_with(self, topic: Topic, habit: Topic) -> bool:
        """As where more notes come in one language. A habit that is quite new has no earlier notes to show that by."""
        if self._share_beyond_chance(topic.rows, habit) < TOPICS.kin_overlap:
            return False
        scope, has_habit = topic.scope, np.zeros(len(topic.scope.rows), np.int64)
        has_habit[scope.places(habit.having)] = 1
        if has_habit @ ~scope.shares.inside(topic.window) < TOPICS.claims_of_a_stratum:
            return False
        rise = scope.shares.within(has_habit).rise(topic.places, topic.window)
        return bool(rise.ratio[0] < TOPICS.least_ratio or rise.p_value()[0] > TOPICS.confirm_p**2)

    def _grown(self, topic: Topic) -> Topic:
        """With each phrase that rises in its months, goes with its claims, and brings more that are nearly all new."""
        scope, window = topic.scope, topic.window
        host, matrix, is_telling = self._of_its_codes(topic)
        alone = scope.shares.rises(host, matrix, window)
        p_value = alone.p_value_where(is_telling & (alone.ratio >= TOPICS.least_ratio) & (alone.excess.observed > 1))
        kin = np.argsort(p_value, kind="stable")[: min(_MOST_KIN, (p_value <= TOPICS.kin_p).sum())]
        inside, mode = scope.shares.inside(window)[host], distinct(self.claims.mode[scope.rows[host]])[1]
        matrix, phrases, has = matrix[:, kin], [*topic.phrases], np.isin(host, topic.places)
        while len(kin) and len(phrases) < TOPICS.most_phrases:
            size = int(mode.max()) + 1
            usual = ratio(sum_by(mode[has & inside], None, size), sum_by(mode[inside], None, size))[mode]
            claims, shared, by_chance = (matrix.T @ np.array([inside, inside & has, inside * usual], float).T).T
            goes_with = (shared >= TOPICS.kin_overlap * claims) & (
                shared * (claims - by_chance) >= TOPICS.kin_ratio * by_chance * (claims - shared)
            )
            added = scope.shares.rises(host[~has], matrix[~has], window)
            gain = np.where(
                goes_with & (added.ratio >= TOPICS.kin_ratio), added.gained - TOPICS.kin_ratio * added.held, 0
            )
            if gain.max() < 1:
                break
            phrases.append(int(kin[gain.argmax()]))
            has[matrix[:, [gain.argmax()]].nonzero()[0]] = True
        return replace(topic, phrases=phrases)

    def _of_its_codes(self, topic: Topic) -> tuple[Ints, sparse.csr_array, Flags]:
        """The places of its products' and modes' claims, their notes, and the phrases that other claims seldom have."""
        rows, notes = topic.scope.rows, self.corpus.searched
        is_host = np.isin(self.claims.product[rows], self.claims.product[topic.having])
        is_host &= np.isin(self.claims.mode[rows], self.claims.mode[topic.having])
        others = rows[~is_host & topic.scope.shares.inside(topic.window)]
        others = others[:: len(others) // _MOST_COMPARED + 1]
        is_telling = notes[others].sum(axis=0) <= TOPICS.stop_share * max(len(others), TOPICS.claims_of_a_stratum)
        return np.flatnonzero(is_host), notes[rows[is_host]], is_telling

    def _with_synonyms(self, topic: Topic, found_in: Scope) -> Topic:
        """Other words for it may each be too rare to be found alone. In its months and codes, few need to be tried."""
        scope, (host, notes, is_telling) = topic.scope, self._of_its_codes(topic)
        weight = scope.shares.weight.copy()
        weight[topic.places] = 0
        rise = replace(scope.shares, weight=weight).rises(host, notes, topic.window)
        is_tried = is_telling & (rise.excess.observed >= TOPICS.fewest_claims)
        p_value = rise.p_value_where(is_tried & (rise.ratio >= TOPICS.synonym_ratio))
        passing = (p_value <= min(TOPICS.confirm_p, TOPICS.synonym_p / max(is_tried.sum(), 1))).sum()
        for phrase in np.argsort(p_value, kind="stable")[: min(passing, TOPICS.most_synonyms)].tolist():
            having = np.setdiff1d(np.intersect1d(self.phrases.notes_with([phrase]), scope.rows[host]), topic.having)
            other = replace(topic, phrases=[phrase], having=having)
            if len(other.rows) < TOPICS.fewest_claims or len(topic.phrases) >= TOPICS.most_phrases:
                continue
            if self._are_one(topic, other) and not self._is_known(other) and not self._is_habit(other):
                wider = self._settled(replace(topic, phrases=[*topic.phrases, phrase]), found_in)
                topic = self._widened(wider, found_in)
        return topic

    def _widened(self, topic: Topic, found_in: Scope) -> Topic:
        self._work += len(topic.scope.rows)
        return self._settled(self._grown(topic), found_in) if self._work <= TOPICS.most_grown else topic

    def _settled(self, topic: Topic, found_in: Scope) -> Topic:
        """In the products and modes where its phrases rise, also beyond those it was found in; and its best window."""
        scope = (self.claims.has_units[found_in.rows[0]] and self.corpus.fleet) or found_in
        having = scope.rows[scope.places(self.phrases.notes_with(topic.phrases))]
        for codes in (self.claims.product, self.claims.mode) if scope is self.corpus.fleet else ():
            values, group = distinct(codes[having])
            rise = scope.shares.rise(scope.places(having), topic.window, group, len(values))
            was_in: Flags = np.isin(values, codes[found_in.rows])
            rises = (rise.ratio >= TOPICS.least_ratio) & (was_in | (rise.p_value() <= TOPICS.kin_p))
            having = having[rises[group]] if rises.any() else having
        return replace(topic, scope=scope, having=having, window=scope.shares.best_window(scope.places(having)))

    def _are_one(self, one: Topic, other: Topic) -> bool:
        """Synonyms may share no word. They still begin together, under one code, at one cost."""
        claims, rows = self.claims, (one.rows, other.rows)
        smaller, larger = sorted((one, other), key=lambda each: len(each.rows))
        if self._share_beyond_chance(smaller.rows, larger) >= TOPICS.kin_overlap:
            return True
        if len(larger.rows) > TOPICS.like_size * len(smaller.rows):
            return False
        if one.scope is not other.scope or len({np.bincount(claims.mode[each]).argmax() for each in rows}) > 1:
            return False
        months = one.scope.shares.months[one.window.axis]
        own, theirs = (months[one.scope.places(each)] for each in (larger.rows, smaller.rows))
        # A few claims may well begin late, by chance.
        is_late = (1 - np.mean(own < np.quantile(theirs, 0.1) - TOPICS.same_start)) ** len(theirs) < TOPICS.kin_p
        is_early = np.quantile(theirs, 0.1) < own.min() - TOPICS.same_start
        logs = [np.log(cost[cost > 0]) for cost in (claims.cost[each] for each in rows)]
        if is_late or is_early or min(map(len, logs)) < TOPICS.fewest_claims:
            return False
        error = np.sqrt(sum(each.var(ddof=1) / len(each) for each in logs) + ALERTS.in_control_sd**2)
        is_apart = not np.isin(claims.product[rows[1]], claims.product[rows[0]]).any()
        return bool(2 * ndtr(-abs(logs[0].mean() - logs[1].mean()) / error) > TOPICS.same_cost_p and not is_apart)
