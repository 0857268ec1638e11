"""The first failure of each unit in one mode: who was still at risk of it, and the product-limit curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Claims, taken
from claimcurve.stats.numerics.arrays import Floats, Ints, open_at, opens_run, ratio, sum_by
from claimcurve.stats.numerics.intervals import log_interval

_SINGLE_STEPS, _WIDENING = 60, 1.04  # of the bands into which the days are pooled for the fits
_FAILURES_AT_ONCE = 1_000_000  # which bounds the memory
_MOST_AGES = 3000  # to which exact ages are rounded for the fits


@dataclass(frozen=True)
class Lives:
    """Failures within (after, by], exact where the two are equal, and the survivors' exposure between the edges."""

    after: Floats
    by: Floats
    failures: Floats
    steps: Floats  # into which each such span is cut; a failure falls in one of them
    edges: Floats
    surviving: Floats


@dataclass(frozen=True)
class FirstFailures:
    ages: Floats  # at which some fail
    failures: Floats
    at_risk: Floats
    lives: Lives
    converged: bool = True  # of Turnbull's estimate, where some failures were found at inspections

    @property
    def oldest(self) -> float:
        return float(self.lives.edges[np.flatnonzero(self.lives.surviving).max(initial=0) + 1])

    @np.errstate(divide="ignore", invalid="ignore")
    def curve(self, confidence: float) -> tuple[Floats, Floats, Floats]:
        """The share failed by Kaplan and Meier, and Greenwood's bounds on the log of its hazard."""
        hazard = -np.cumsum(np.log1p(-np.minimum(self.failures / self.at_risk, 1)))
        error = np.sqrt(np.cumsum(self.failures / self.at_risk / (self.at_risk - self.failures))) / hazard
        share, lower, upper = -np.expm1(-np.array(log_interval(hazard, error, confidence)))
        return share, lower, upper


def first_failures(exposure: Exposure, modes: Sequence[Ints], in_cover: Floats | None = None) -> list[FirstFailures]:
    """For each mode's rows of the claims. Counted claims are each taken for a first.

    `in_cover` is the share under their usage limit at each age.
    """
    fleet, claims = exposure.fleet, exposure.fleet.claims
    firsts = [rows.compress(opens_run(claims.unit[rows])) for rows in modes] if fleet.identified else modes
    if not fleet.calendar:
        return [_exact(exposure, claims.take(rows)) for rows in firsts]
    rows, ends = np.concatenate(firsts), np.cumsum([*map(len, firsts)])
    failures, gone = np.zeros((2, len(firsts), size := len(exposure.effective)))
    for begin in range(0, len(rows), _FAILURES_AT_ONCE):
        own = rows[begin : begin + _FAILURES_AT_ONCE]
        age, weight = claims.age[own], taken(claims.weight, own)
        mode = np.searchsorted(ends, begin + np.arange(len(own)), side="right")
        units = replace(fleet.units.take(claims.unit[own]), entry=age + 1, weight=weight)
        found = exposure.of_part(replace(fleet, units=units, claims=claims.take(slice(0)))).by_label(mode, len(firsts))
        gone[:, : found.shape[1]] += found
        failures += sum_by(mode * size + age.astype(np.int64), weight, failures.size).reshape(-1, size)
    return [_on_steps(exposure, *each, in_cover) for each in zip(failures, gone, strict=True)]


def _on_steps(exposure: Exposure, failures: Floats, gone: Floats, in_cover: Floats | None) -> FirstFailures:
    """`gone` is the effective number, at each age, of the units that have failed before it."""
    size = len(failures)
    covered = exposure.effective * (1 if in_cover is None else in_cover)
    # A unit that has failed would have stayed in cover as the others do, from the age at which it was in cover.
    lost = gone * _still_covered(failures, in_cover)
    at_risk = np.maximum(covered - lost, failures)

    edges = np.union1d(np.arange(min(_SINGLE_STEPS, size)), np.round(_SINGLE_STEPS * _WIDENING ** np.arange(200)))
    edges = np.append(edges[edges < size], size).astype(np.int64)
    pooled, surviving = (np.add.reduceat(each, edges[:-1]) for each in (failures, at_risk - failures))
    limits, some, ages = np.maximum(edges - 0.5, 0), pooled > 0, np.flatnonzero(failures)
    lives = Lives(
        limits[:-1][some], limits[1:][some], pooled[some], np.diff(edges)[some], limits, surviving / np.diff(edges)
    )
    return FirstFailures(ages.astype(np.float64), failures[ages], at_risk[ages], lives)


def _still_covered(failures: Floats, in_cover: Floats | None) -> Floats | float:
    if in_cover is None:
        return 1.0
    return np.minimum(in_cover * ratio(np.cumsum(ratio(failures, in_cover)), np.cumsum(failures)), 1)


def _exact(exposure: Exposure, first: Claims) -> FirstFailures:
    units = exposure.fleet.units
    after = first.age if first.after is None else np.fmin(first.after, first.age)
    survived_to = np.array(units.exit)
    survived_to[first.unit] = np.maximum(after, units.entry[first.unit])
    is_seen = survived_to > units.entry
    entry, survived_to, weight = units.entry[is_seen], survived_to[is_seen], units.weight[is_seen]

    ages = np.unique(first.age)
    at_risk = open_at(*_spans(ages, entry, survived_to), weight, len(ages))
    at_risk[ages == 0] = units.weight @ (units.entry == 0)
    is_exact = after == first.age
    failures = sum_by(np.searchsorted(ages, first.age[is_exact]), first.weight[is_exact], len(ages))
    converged = True
    if not is_exact.all():
        failures, at_risk, converged = _turnbull(
            failures, at_risk, *_spans(ages, after[~is_exact], first.age[~is_exact]), first.weight[~is_exact]
        )

    edges = np.unique(np.concatenate([[0], entry, survived_to, after, first.age]))
    if len(edges) > _MOST_AGES:
        edges = np.union1d(np.quantile(edges, np.linspace(0, 1, _MOST_AGES) ** 2, method="nearest"), edges[:2])

    def nearest(values: Floats) -> Ints:
        return np.searchsorted((edges[1:] + edges[:-1]) / 2, values)

    surviving = open_at(nearest(entry), nearest(survived_to) - 1, weight, len(edges) - 1)
    keys, place = np.unique(nearest(after) * len(edges) + nearest(first.age), return_inverse=True)
    low, high = edges[keys // len(edges)], edges[keys % len(edges)]
    high = np.where(high > 0, high, edges[min(1, len(edges) - 1)] / 2)  # a failure at age 0 has no density
    lives = Lives(low, high, sum_by(place, first.weight, len(keys)), np.ones(len(keys)), edges, surviving)
    some = failures > 1e-6
    return FirstFailures(ages[some], failures[some], np.maximum(at_risk, failures)[some], lives, converged)


def _spans(ages: Floats, after: Floats, by: Floats) -> tuple[Ints, Ints]:
    return np.searchsorted(ages, after, side="right"), np.searchsorted(ages, by, side="right") - 1


def _turnbull(exact: Floats, surviving: Floats, first: Ints, last: Ints, weight: Floats) -> tuple[Floats, Floats, bool]:
    """Turnbull's (1976) estimate: each failure between inspections is shared among the ages at which it may lie."""
    size = len(exact)
    keys, place = np.unique(first * size + last, return_inverse=True)
    (first, last), weight, mass = np.divmod(keys, size), sum_by(place, weight, len(keys)), np.full(size, 1 / size)
    begun = np.cumsum(sum_by(first, weight, size))
    for _ in range(CONVERGENCE.turnbull.iterations):
        so_far = np.append(0, np.cumsum(mass))
        shared = mass * open_at(first, last, ratio(weight, so_far[last + 1] - so_far[first]), size)
        at_risk = surviving + begun - np.cumsum(shared) + shared
        hazard = np.minimum(ratio(exact + shared, at_risk), 1)
        mass, before = hazard * np.append(1, np.cumprod(1 - hazard)[:-1]), mass
        if np.abs(mass - before).max() < CONVERGENCE.turnbull.tolerance:
            return exact + shared, at_risk, True
    return exact + shared, at_risk, False
