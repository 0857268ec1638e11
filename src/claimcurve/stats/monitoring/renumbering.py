"""Pairs a mode that vanishes with one that begins just then, by date or by build: one part under two numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import logsumexp

from claimcurve.stats.constants.thresholds import RENUMBERING
from claimcurve.stats.failure.terms import BUILD, CALENDAR
from claimcurve.stats.fleet import Fleet, Listing
from claimcurve.stats.labels import folded
from claimcurve.stats.monitoring.screening import Screen
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by

_LEAST_EVIDENCE = 2.0  # in log odds, of each side alone; with less, no pair comes near the odds that it needs
_TURNS_A_PERIOD = 4
_LONGEST_STEM = 40  # characters


@dataclass(frozen=True)
class Renumbering:
    old: int  # places among the fleet's modes
    new: int
    factor: int
    level: int  # in which the one gave way to the other


def find_renumberings(fleet: Fleet, screen: Screen, margins: Floats) -> list[Renumbering]:
    """The pairs with the best odds together. Each is then one series, which may be paired again."""
    found: list[Renumbering] = []
    turns, margins, costs = _Turns(screen), margins.copy(), _log_costs(fleet)
    earliest = np.arange(len(margins))  # a chain's claims stand in the row of its latest number
    for _ in range(RENUMBERING.longest_chain - 1):
        ends, begins = turns.evidence(margins)
        old, new = (np.flatnonzero(each.max(axis=1) > _LEAST_EVIDENCE) for each in (ends, begins))
        if not (len(old) and len(new)):
            break
        ends, begins = _against_unrelated(ends[old]), _against_unrelated(begins[new])
        turn = np.array([(each + begins).argmax(axis=1) for each in ends])
        odds = np.log(np.maximum(np.exp(ends) @ np.exp(begins).T, 1e-300) * RENUMBERING.renumbered / len(turns.level))
        odds += np.log(_successors(fleet.modes, fleet.listed, old, earliest[new]))
        odds += _alike(*turns.rate_gaps(margins, old, new, turn), RENUMBERING.rate_sds)
        odds += _alike(*_cost_gaps(costs, old, new), RENUMBERING.cost_sds)
        gain = np.maximum(odds - np.log(RENUMBERING.least_odds), 0) * (old[:, None] != new)
        pairs = [pair for pair in zip(*linear_sum_assignment(gain, maximize=True), strict=True) if gain[pair] > 0]
        joined: set[int] = set()
        for pair in sorted(pairs, key=lambda pair: -gain[pair]):
            first, then = int(old[pair[0]]), int(new[pair[1]])
            if joined.isdisjoint((first, then)):
                joined |= {first, then}
                where = int(turns.factor[turn[pair]]), int(turns.level[turn[pair]])
                found.append(Renumbering(first, int(earliest[then]), *where))
                earliest[then] = earliest[first]
                for sums in (margins, costs):
                    sums[then], sums[first] = sums[then] + sums[first], 0
        if not joined:
            break
    return found


def chains_of(renumberings: Sequence[Renumbering], modes: int) -> list[tuple[int, ...]]:
    """Every mode in just one, from the earliest number to the latest."""
    successor = {each.old: each.new for each in renumberings}
    chains = []
    for mode in sorted(set(range(modes)) - set(successor.values())):
        chain = [mode]
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
        chains.append(tuple(chain))
    return chains


class _Turns:
    """The moments at which one number may give way to another: a few in each build period and each calendar period."""

    def __init__(self, screen: Screen) -> None:
        design = screen.scanner.frame.design
        moment = np.arange(design.blocks[BUILD].start, design.blocks[CALENDAR].stop, 1 / _TURNS_A_PERIOD)
        place, levels = moment.astype(np.int64), np.arange(len(design.seen))
        factors = np.searchsorted([block.stop for block in design.blocks], levels, side="right")
        self.screen, self.factor = screen, factors[place]
        self.level = design.seen[place] - design.starts[self.factor]
        # Levels × turns: the share of each that lies on either side.
        is_on_axis = factors[:, None] == self.factor
        self.after = np.clip(levels[:, None] + 1 - moment, 0, 1) * is_on_axis
        self.before = is_on_axis - self.after

    def evidence(self, margins: Floats) -> tuple[Floats, Floats]:
        """Modes × turns: the log likelihood ratios, given its claims' ages, of ending there and of beginning there."""
        ages = self.screen.by_age(margins)

        def of_silence(side: Floats) -> Floats:
            share = np.minimum(self.screen.shares @ side, 1)
            falls = (leak - 1 for leak in RENUMBERING.leaks)
            return reduce(np.maximum, (margins @ np.log1p(f * side) - ages @ np.log1p(f * share) for f in falls))

        return of_silence(self.after), of_silence(self.before)

    def rate_gaps(self, margins: Floats, old: Ints, new: Ints, turn: Ints) -> tuple[Floats, Floats]:
        """Old × new: the log of the new number's rate over the old one's, at the ages of both, and its variance."""
        ages = self.screen.by_age(margins)
        later = ages @ np.minimum(self.screen.shares @ self.after, 1)
        first, then = ages[old].sum(axis=1)[:, None] + 0.5, ages[new].sum(axis=1) + 0.5
        expected = later[old[:, None], turn] + later[new, turn] + 0.5
        return np.log(then / first * (first + then - expected) / expected), 1 / first + 1 / then


def _against_unrelated(evidence: Floats) -> Floats:
    """Over the evidence for the other two stories: that the mode is steady, or has turned for a cause of its own."""
    own = logsumexp(evidence, axis=1, keepdims=True) + np.log(RENUMBERING.unrelated / evidence.shape[1])
    return np.asarray(evidence - np.logaddexp(0, own))


def _successors(names: tuple[str, ...], listed: Mapping[str, Listing], old: Ints, new: Ints) -> Floats:
    """Old × new: the prior chance of each successor. The list's word that they are in different places settles it."""
    letters = np.array([folded(name) for name in names], dtype=f"U{_LONGEST_STEM}").view(np.uint32)
    letters = letters.reshape(len(names), -1)[:, : max(map(len, names))]
    chances = np.full((len(old), len(new)), (1 - RENUMBERING.nearest_name) / len(names))
    places = np.array([repr(listed[name]) if name in listed else "" for name in names])
    for row, mode in enumerate(old):
        stem = np.logical_and.accumulate((letters == letters[mode]) & (letters > 0), axis=1).sum(axis=1)
        whole, stem[mode] = stem[mode], 0
        is_nearest = (stem == stem.max()) & (2 * stem >= max(whole, 1))
        chances[row] += RENUMBERING.nearest_name * is_nearest[new] / max(is_nearest.sum(), 1)
        if places[mode]:
            chances[row, (places[new] != "") & (places[new] != places[mode])] = 1e-300
    return chances


def _log_costs(fleet: Fleet) -> Floats:
    """Modes × the number, the sum and the sum of squares of the logs of their claims' known costs."""
    claims = fleet.claims.amounts.take((fleet.claims.cost > 0) & ~fleet.claims.cost_imputed)
    logs = np.log(claims.cost / claims.weight)
    return np.column_stack([sum_by(claims.mode, logs**power, len(fleet.modes)) for power in range(3)])


def _cost_gaps(costs: Floats, old: Ints, new: Ints) -> tuple[Floats, Floats]:
    count, total, squares = costs.T
    mean = ratio(total, count)
    within = max(float(ratio((squares - mean * total).sum(), np.maximum(count - 1, 0).sum(), 1.0)), 0)
    variance = ratio(np.array(within), count, 1e6)
    return mean[new] - mean[old, None], variance[new] + variance[old, None]


def _alike(gap: Floats, variance: Floats, sds: tuple[float, float]) -> Floats:
    """The log Bayes factor for one part against two, from a gap between them."""
    same, other = (-(gap**2 / (variance + sd**2) + np.log(variance + sd**2)) / 2 for sd in sds)
    return np.asarray(np.logaddexp(np.log1p(-RENUMBERING.revised) + same - other, np.log(RENUMBERING.revised)))
