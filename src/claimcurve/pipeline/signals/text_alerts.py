"""The alerts of the kind `text`."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.monitoring.alert import Alert
from claimcurve.db.sqlfiles import quoted_text
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.rules.notes import Noted, vague_modes
from claimcurve.pipeline.signals.claims import MODE, PRODUCT, dated_claims
from claimcurve.pipeline.signals.excesses import Excesses, Pooled
from claimcurve.pipeline.signals.raising import Raised, raised
from claimcurve.slices.alerts import one_of
from claimcurve.slices.columns import Coded
from claimcurve.slices.published import PublishedFleet
from claimcurve.stats.constants.signals import TOPICS
from claimcurve.stats.fleet import Listing
from claimcurve.stats.monitoring.hierarchy import MODE as OF_A_MODE
from claimcurve.stats.monitoring.hierarchy import Node
from claimcurve.stats.monitoring.shares import PRODUCTION
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, sum_by
from claimcurve.text.corpus import Corpus
from claimcurve.text.naming import leading_phrases, typical_notes
from claimcurve.text.phrases import Phrases
from claimcurve.text.topics import Topic, find_topics
from claimcurve.text.words import Notes

# The same for a claim in every refresh, and in whatever order the files come.
_DRAWS = "select hash(claim_id, unit_id, failure_date, cost, length(description)) % 1000003 / 1000003 from claims"


@dataclass(frozen=True)
class Reading:
    """The notes that are searched."""

    places: Ints  # of the corpus' claims in the table
    chances: Floats  # that each had of being read
    noted: int  # claims that could have been
    descriptions: pl.Series
    corpus: Corpus

    @classmethod
    def of(cls, fleet: PublishedFleet, noted: Noted) -> Reading:
        places, claims = dated_claims(fleet, noted.rules, "description is not null")
        if not len(places):
            noted.forget()
            raise NotEstimableError("No dated claim has a note.")
        chances, size = claims.chances_to_be_read(), len(places)
        if size > TOPICS.most_read:
            draws = fleet.connection.sql(_DRAWS).pl().to_series().to_numpy()[places]
            rows = np.flatnonzero(draws < chances)
            places, claims, chances = places[rows], claims.take(rows), chances[rows]
        descriptions = fleet.connection.sql("select description from claims").pl().to_series().gather(places)
        products, notes = fleet.columns.coded(PRODUCT).values, noted.words.notes(descriptions)
        noted.tidy(products)
        if not len(notes.words):
            raise NotEstimableError("The notes have no words.")
        return cls(
            places, chances, size, descriptions, Corpus(claims, Phrases.of(notes, Notes.of(products).vocabulary))
        )

    @property
    def caveats(self) -> list[str]:
        sampled = f"Of {self.noted:,} notes, {len(self.places):,} were searched: the latest and the uncoded above all."
        return [sampled] * (len(self.places) < self.noted)


@dataclass(frozen=True)
class TextAlerts:
    fleet: PublishedFleet
    reading: Reading
    noted: Noted
    excesses: Excesses
    confidence: float
    _tests: dict[tuple[str, bytes], Pooled] = field(default_factory=dict)

    def beside(self, known: list[Raised], findings: Findings) -> list[Raised]:
        """The known alerts, with the topics that they lack. A catch-all's own rise gives way to what it is made of."""
        search = find_topics(self.reading.corpus, self.confidence, self._may_add_claims)
        places = self.reading.places
        findings.add(
            "alert_scans",
            kind="text",
            periods=len(self.reading.corpus.phrases.stems),
            comparisons=round(search.comparisons),
            threshold=search.threshold,
        )
        in_time = [each for each in known if each.row["period"] and each.row["level"] != "product"]
        coded = np.concatenate(
            [np.zeros(0, np.int64), *(each.claims[~self._is_vague[each.claims]] for each in in_time)]
        )
        fresh = [topic for topic in search.topics if 2 * np.isin(places[topic.rows], coded).sum() < len(topic.rows)]
        is_quiet = ~np.isin(
            self._modes.codes, [self._modes.codes[each.claims[0]] for each in in_time if len(each.claims)]
        )
        topics = [self._raised(topic) for topic in self._confirmed(fresh, is_quiet)]
        told = np.concatenate([np.zeros(0, np.int64), *(each.claims for each in topics)])
        return [*(each for each in known if not self._gives_way(each, told)), *topics]

    def _gives_way(self, known: Raised, told: Ints) -> bool:
        row = known.row
        is_mute = row["period"] and (row["level"] == "product" or self._is_vague[known.claims].all())
        return bool(is_mute and 2 * np.isin(known.claims, told).sum() > row["observed"] - row["expected"])

    def _confirmed(self, topics: list[Topic], is_quiet: Flags) -> list[Topic]:
        """New words for old failures leave the count as it was. The surest topic takes its claims off first."""
        has_units = self.reading.corpus.claims.has_units
        confirmed = [topic for topic in topics if not has_units[topic.having[0]]]
        left, is_left = [topic for topic in topics if has_units[topic.having[0]]], np.ones(len(is_quiet), bool)
        while tested := [(self._of_its_codes(topic, is_left, is_quiet), topic) for topic in left]:
            passed = [(own.p_value, place) for place, (own, topic) in enumerate(tested) if self._adds_up(own, topic)]
            if not passed:
                break
            confirmed.append(tested[min(passed)[1]][1])
            left = [tested[place][1] for _, place in sorted(passed)[1:]]
            is_left[self.reading.places[confirmed[-1].rows]] = False
        return confirmed

    def _may_add_claims(self, topic: Topic) -> bool:
        every = np.ones(len(self._modes.codes), bool)
        has_units = self.reading.corpus.claims.has_units[topic.rows[0]]
        return not has_units or self._of_its_codes(topic, every, every).p_value <= TOPICS.kin_p

    def _adds_up(self, codes: Pooled, topic: Topic) -> bool:
        gained = topic.rise.extra[0] * np.mean(1 / self.reading.chances[topic.rows])
        if codes.p_value <= TOPICS.confirm_p and 2 * (codes.observed - codes.expected) >= gained:
            return True
        # A large code hides a few more claims. But wording goes by the date, and cannot tell one build from another.
        at_most = codes.observed - codes.expected * np.exp(-TOPICS.screen_score * min(codes.error, 1))
        if topic.window.axis != PRODUCTION or at_most < gained:
            return False
        rise = self.reading.corpus.by_date.rise(topic.places, topic.window)
        return bool(rise.ratio[0] >= TOPICS.by_build_ratio and rise.p_value()[0] <= TOPICS.confirm_p**2)

    def _of_its_codes(self, topic: Topic, is_left: Flags, is_quiet: Flags) -> Pooled:
        """All claims of the few modes that have most of it; or else those of every mode that has no alert."""
        shares = sum_by(self.reading.corpus.claims.mode[topic.rows], None, len(self._modes.values)) / len(topic.rows)
        is_host = shares >= TOPICS.host_share
        chosen = is_host[self._modes.codes] if shares @ is_host > 0.5 else is_quiet
        asked = self._modes.values[int(shares.argmax())], self._products_of(topic), topic.window
        key = str(asked), np.packbits(chosen := chosen & is_left).tobytes()
        if key not in self._tests:  # the words of one new form all ask the same
            self._tests[key] = self.excesses.of(chosen, *asked)
        return self._tests[key]

    def _raised(self, topic: Topic) -> Raised:
        corpus, rows, rise, window = self.reading.corpus, topic.rows, topic.rise, topic.window
        claims, phrases, leading = corpus.claims, corpus.phrases, leading_phrases(corpus, topic)
        written = {each: phrases.written(each, rows) for each in (*leading, *topic.phrases)}
        condition = f"regexp_matches(lower(description), {quoted_text(phrases.pattern(topic.phrases))})"
        every, products = phrases.notes_with(topic.phrases), np.unique(claims.product[topic.having])
        if np.isin(claims.product[every], products).sum() > len(topic.having):
            condition += (
                f" AND {one_of('failure_mode', self._modes.values.gather(np.unique(claims.mode[topic.having])))}"
            )
        spread = topic.scope.shares.repeats(topic.places, window)
        mode = self._modes.values[int(np.bincount(claims.mode[rows]).argmax())]
        alert = Alert(
            Node(OF_A_MODE, mode, Listing(), ()),
            "text",
            *(math.nan, 1.0, 1 / rise.ratio[0]),
            error=float(np.sqrt(spread * (1 / rise.gained[0] + 1 / max(rise.held[0], 0.5)))),
            p_value=topic.p_value,
            cost_spent=math.nan,
            cost_to_come=(math.nan,) * 3,
            month=window.first,
            last_month=window.last,
            axis=window.axis,
            attribute="description",
            value=", ".join(written[each] for each in leading),
        )
        texts = {
            "phrases": [*written.values()],
            "typical_notes": typical_notes(corpus, rows, self.reading.descriptions),
        }
        more = {name: json.dumps(each, ensure_ascii=False) for name, each in texts.items()}
        more["claims_condition"] = condition
        return raised(alert, self._products_of(topic), self.fleet, self.confidence, self.reading.places[rows], **more)

    def _products_of(self, topic: Topic) -> list[str]:
        names = self.fleet.columns.coded(PRODUCT).values
        return names.gather(np.unique(self.reading.corpus.claims.product[topic.rows])).to_list()

    @property
    def _modes(self) -> Coded:
        return self.fleet.columns.coded(MODE)

    @cached_property
    def _is_vague(self) -> Flags:
        modes = self._modes
        return modes.values.is_in(vague_modes(self.noted.rules, modes.values)).to_numpy()[modes.codes]
