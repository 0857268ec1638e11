"""Corners of the fleet whose rate is more than the product of their two values' ratios; and values over many products.

Each is a score test against a log-linear model with every column, and a free level for each month of build.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from claimcurve.stats.constants.convergence import CONVERGENCE
from claimcurve.stats.constants.signals import CORNERS
from claimcurve.stats.constants.thresholds import ALERTS, MINIMUM
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, distinct, group_alike, ratio, sum_by
from claimcurve.stats.numerics.excess import Excess
from claimcurve.stats.numerics.newton import iterations
from claimcurve.stats.numerics.overdispersion import dispersion

Value = tuple[int, int]  # a column, and a code in it
Span = tuple[int, int | None]  # months of build; None where it goes on
_PASSES = 6  # of raking; a test corrects for what they leave
_RIDGE = 1e-8  # the factors overlap, so a little is added to their information; that hardly changes any variance
_MOST_TRIED = 8


@dataclass(frozen=True)
class Cells:
    """One mode's claims, by the units that are alike in product, month of build and every column."""

    product: Ints
    month: Ints
    codes: Ints  # columns × cells; 0 where a unit has no value
    units: Floats
    expected: Floats  # by the failure model, at any scale within a product
    claims: Floats
    pairs: Floats  # Σ n(n − 1) over the cell's units
    cost: Floats
    cost_to_come: Floats

    def take(self, rows: Flags | Ints) -> Cells:
        return Cells(**{each.name: getattr(self, each.name)[..., rows] for each in fields(self)})

    def holding(self, values: tuple[Value, ...], span: Span | None = None) -> Flags:
        inside = np.all([self.codes[column] == code for column, code in values], axis=0)
        return np.asarray(inside & _in_span(self.month, span) if span else inside)

    @cached_property
    def scaled(self) -> Floats:
        """`expected`, at each product's own level."""
        levels = ratio(sum_by(self.product, self.claims, 1), sum_by(self.product, self.expected, 1))
        return np.asarray(self.expected * levels[self.product])

    @cached_property
    def classes(self) -> Ints:
        """A product with many claims has effects of its own, so that its bad supplier is not taken for its market's."""
        claims = sum_by(self.product, self.claims, 1)
        rank = np.argsort(np.argsort(-claims, kind="stable"))
        return np.where((claims >= CORNERS.own_effects) & (rank < CORNERS.most_classes), rank + 1, 0)[self.product]


@dataclass(frozen=True)
class Corner:
    """Two values, or one and a span of builds; or, over several products, one value alone."""

    values: tuple[Value, ...]
    span: Span | None
    p_value: float
    spread: float = 1.0


@dataclass(frozen=True)
class Measured:
    inside: Flags
    usual: Floats  # each cell's claims without the fault
    lift: Floats  # what the columns alone add to a cell's rate
    observed: float
    expected: float
    error: float  # of the log of their ratio

    @property
    def ratio(self) -> float:
        return self.observed / max(self.expected, 1e-9)


def comparisons_of(sizes: list[int], months: Ints) -> float:
    """For one mode, whose columns have so many values."""
    spans = sum(1 / penalty for penalty in _Spans.of(*months.tolist()).penalties.tolist())
    return sum(one * other for one, other in combinations(sizes, 2)) + sum(sizes) * (spans + 1)


def find_corners(cells: Cells, threshold: float) -> list[Corner]:
    """The strongest first. Each is left out while the next is looked for."""
    found: list[Corner] = []
    while len(found) < CORNERS.most_corners and cells.claims.sum() >= CORNERS.fewest_claims:
        tried = sorted(_Model(_merged(cells)).corners(threshold), key=lambda each: each.p_value)
        # Two columns of two values each have two corners with one score, and only one of them is high.
        corner = next((each for each in tried[:_MOST_TRIED] if _is_high(cells, each)), None)
        if corner is None:
            break
        found.append(corner)
        cells = cells.take(~cells.holding(corner.values, corner.span))
    return found


def high_values(cells: Cells, threshold: float) -> Iterator[Corner]:
    """Each column's highest value against its others, with the other columns allowed for."""
    for column, codes in enumerate(cells.codes):
        claims, usual = (sum_by(codes, each, 1) for each in (cells.claims, cells.scaled))
        for code in np.flatnonzero(claims - usual > 2.5 * np.sqrt(usual * (1 - usual / usual.sum()))).tolist():
            p_value, spread = value_p(cells, (column, code))
            # Beside one good value, the many that are alike are no news.
            lowest = np.where(usual > 0, ratio(claims, usual), np.inf).argmin()
            is_high = (usual > 0).sum() < 3 or value_p(cells.take(codes != lowest), (column, code))[
                0
            ] <= CORNERS.above_both_p
            if code and p_value <= threshold and is_high:
                yield Corner(((column, code),), None, p_value, spread)


def value_p(cells: Cells, value: Value) -> tuple[float, float]:
    """With how many claims come at a time."""
    merged = _merged(cells)
    if not (merged.claims.sum() and (inside := merged.holding((value,))).any()):
        return 1.0, 1.0
    model = _Model(merged, without=value[0])
    excess = model.excess(sparse.csr_array(inside[None].astype(float)))
    spread = model.spread(inside, (value,), excess.variance[0])
    return float(excess.tails(spread)[0][0]), spread


def measure(cells: Cells, corner: Corner) -> Measured:
    """Against what the other cells predict for it."""
    inside = cells.holding(corner.values, corner.span)
    without = corner.values[0][0] if len(corner.values) == 1 and corner.span is None else None
    fitted, lift, of_corner = _Model(cells, without).with_corner(inside)
    usual = fitted / np.where(inside, of_corner, 1)
    variance = _Model(cells, without, fitted).excess(sparse.csr_array(inside[None].astype(float))).variance
    error = np.sqrt(corner.spread / max(float(variance[0]), 1e-9))
    return Measured(inside, usual, lift, float(cells.claims @ inside), float(usual @ inside), float(error))


def _is_high(cells: Cells, corner: Corner) -> bool:
    inside = cells.holding(corner.values, corner.span)
    one = cells.holding(corner.values[:1])
    other = cells.holding(corner.values[1:]) if corner.span is None else _in_span(cells.month, corner.span)
    for alone in (one & ~inside, other & ~inside):
        # The failure model has taken some of a span's rise into its builds, so only the other values compare with it.
        if corner.span is None or not (alone & one).any():
            total, share = (
                cells.claims @ (inside | alone),
                ratio(cells.scaled @ inside, cells.scaled @ (inside | alone)),
            )
            excess = Excess(*np.array([[cells.claims @ inside], [total * share], [total * share * (1 - share)]]))
            if excess.tails(corner.spread)[0][0] > CORNERS.above_both_p:
                return False
    return measure(cells, corner).ratio >= CORNERS.least_ratio


def _merged(cells: Cells) -> Cells:
    """With the products of one class as one."""
    if len(np.unique(cells.classes)) == len(np.unique(cells.product)):
        return cells
    one, place = group_alike(cells.classes, cells.month, *cells.codes)
    units, expected, claims, pairs = (
        sum_by(place, each, len(one)) for each in (cells.units, cells.scaled, cells.claims, cells.pairs)
    )
    return replace(
        cells.take(one), product=cells.classes[one], units=units, expected=expected, claims=claims, pairs=pairs
    )


class _Model:
    """Fitted by a few passes of raking, unless a fit is `known`."""

    def __init__(self, cells: Cells, without: int | None = None, known: Floats | None = None) -> None:
        self.cells, (self.months, self.month) = cells, np.unique(cells.month, return_inverse=True)
        columns = [self.month, *(codes for column, codes in enumerate(cells.codes) if column != without)]
        self.factors = [distinct(cells.classes * (int(codes.max()) + 1) + codes)[1] for codes in columns]
        self.fitted, self.lift = cells.scaled if known is None else known, np.ones(len(cells.month))
        totals = [sum_by(factor, cells.claims, 1) for factor in self.factors]
        for _ in range(_PASSES if known is None else 0):
            for place, (factor, total) in enumerate(zip(self.factors, totals, strict=True)):
                steps = ratio(total, sum_by(factor, self.fitted, 1))[factor]
                self.fitted, self.lift = self.fitted * steps, self.lift * (steps if place else 1)

    def with_corner(self, inside: Flags) -> tuple[Floats, Floats, float]:
        """The fit, the columns' part in it, and the ratio of these cells. Raking would take thousands of passes."""
        design = sparse.vstack([*map(_sets, self.factors), sparse.csr_array(inside[None].astype(float))], format="csr")
        terms, fitted, stop = np.zeros(design.shape[0]), self.fitted, CONVERGENCE.corner
        for _ in iterations(stop.iterations, "The fit of an interaction"):
            if np.abs(gradient := design @ (self.cells.claims - fitted)).max() < stop.tolerance:
                break
            information = ((design * fitted) @ design.T).toarray()
            information[np.diag_indices_from(information)] = information.diagonal() * (1 + _RIDGE) + _RIDGE
            step = np.linalg.solve(information, gradient)
            terms += step / max(np.abs(design.T @ step)[fitted > 0].max(), 1)
            fitted = self.fitted * np.exp(design.T @ terms)
        months = int(self.factors[0].max()) + 1
        return fitted, self.lift * np.exp(design[months:-1].T @ terms[months:-1]), float(np.exp(terms[-1]))

    def excess(self, sets: sparse.csr_array) -> Excess:
        """Of each row of sets × cells."""
        expected, shared, solved = self._adjusted(sets)
        return Excess(sets @ self.cells.claims, expected, sets @ self.fitted - (shared * solved).sum(axis=1))

    def spread(self, inside: Flags, values: tuple[Value, ...], variance: float) -> float:
        """From repeats on one unit, from lots that make a value's months scatter, and from what is in control."""
        claims, pairs, units = (
            float(each @ inside) for each in (self.cells.claims, self.cells.pairs, self.cells.units)
        )
        repeats = 1 + max(pairs / max(claims, 1) - claims / max(units, 1), 0)
        return max(repeats, *map(self._scatter, values)) + 2 * ALERTS.in_control_sd**2 * variance

    def corners(self, threshold: float) -> Iterator[Corner]:
        for values, span, excess in (*self._of_pairs(threshold), *self._of_spans(threshold)):
            spread = self.spread(self.cells.holding(values, span), values, excess.variance[0])
            if (p_value := float(excess.tails(spread)[0][0]) * _penalty(span)) <= threshold:
                yield Corner(values, span, p_value, spread)

    def _of_pairs(self, threshold: float) -> Iterator[tuple[tuple[Value, ...], None, Excess]]:
        codes = self.cells.codes
        for one, other in combinations(range(len(codes)), 2):
            size = int(codes[other].max()) + 1
            excess = self.excess(_sets(codes[one] * size + codes[other]))
            for at in _passing(excess, 1.0, threshold):
                if at // size and at % size:
                    yield ((one, at // size), (other, at % size)), None, excess.take([at])

    def _of_spans(self, threshold: float) -> Iterator[tuple[tuple[Value, ...], Span, Excess]]:
        spans, covers, penalties = _Spans.of(*self.months.tolist())
        for value, (observed, expected, covariance) in self._by_month.items():
            excess = Excess(covers @ observed, covers @ expected, ((covers @ covariance) * covers).sum(axis=1))
            for at in _passing(excess, penalties, threshold)[:2]:
                yield (value,), spans[at], excess.take([at])

    @cached_property
    def _by_month(self) -> dict[Value, tuple[Floats, Floats, Floats]]:
        """Each value's claims in each month, those expected, and the covariance of their differences."""
        found, months = {}, len(self.months)
        for column, codes in enumerate(self.cells.codes):
            sets = _sets(codes * months + self.month, (int(codes.max()) + 1) * months)
            (expected, shared, solved), observed, fitted = (
                self._adjusted(sets),
                sets @ self.cells.claims,
                sets @ self.fitted,
            )
            for code in np.unique(codes[codes > 0]).tolist():
                own = slice(code * months, (code + 1) * months)
                found[column, code] = observed[own], expected[own], np.diag(fitted[own]) - shared[own] @ solved[own].T
        return found

    def _scatter(self, value: Value) -> float:
        observed, expected, covariance = self._by_month.get(value, (np.zeros(0),) * 3)
        is_firm = expected >= MINIMUM.expected_for_a_score
        if not is_firm.any():
            return 1.0
        scores = Excess(observed, expected, np.diag(covariance)).score[is_firm]
        return float(dispersion(scores, ALERTS.overdispersion_score))

    def _adjusted(self, sets: sparse.csr_array) -> tuple[Floats, Floats, Floats]:
        """What is expected of each set once the fit is exact; and its covariance with the model's terms, twice."""
        weighted, inverse, gradient = self._information
        shared = (sets @ weighted).toarray()
        solved = shared @ inverse
        return np.maximum(sets @ self.fitted + solved @ gradient, 0), shared, solved

    @cached_property
    def _information(self) -> tuple[sparse.csr_array, Floats, Floats]:
        design = sparse.vstack([_sets(factor) for factor in self.factors], format="csr")
        design = design[np.flatnonzero(design @ self.fitted > 0)]
        weighted = sparse.csr_array((design * self.fitted).T)
        information = (design @ weighted).toarray()
        information[np.diag_indices_from(information)] *= 1 + _RIDGE
        inverse = np.linalg.inv(information)
        return weighted, inverse, design @ (self.cells.claims - self.fitted)


def _sets(codes: Ints, size: int | None = None) -> sparse.csr_array:
    shape = (size or int(codes.max()) + 1, len(codes))
    return sparse.csr_array(sparse.csc_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape))


def _passing(excess: Excess, penalty: Floats | float, threshold: float) -> list[int]:
    """The strongest first. Most are spared their tails by a score that no tail beyond the threshold can have."""
    can_tell = excess.variance > np.minimum(ALERTS.least_information * excess.expected, CORNERS.least_variance)
    likely = np.flatnonzero((excess.score > 3) & can_tell)
    some = excess.take(likely)
    p_value = some.tails()[0] * np.broadcast_to(penalty, len(excess.observed))[likely]
    return [int(likely[at]) for at in np.lexsort((-some.score, p_value)) if p_value[at] <= threshold]


class _Spans(NamedTuple):
    """All that are tried on some months of builds."""

    spans: list[Span]
    covers: Floats  # spans × months
    penalties: Floats

    @staticmethod
    @lru_cache(maxsize=16)  # every mode of a product has the same months, as most products have
    def of(*months: int) -> _Spans:
        spells = [(at, to - 1) for at in months for to in months if 0 < to - at <= ALERTS.longest_spell]
        spans: list[Span] = [
            *((at, None) for at in months[1:]),
            *spells,
            *((months[0], to - 1) for to in months if to - months[0] > ALERTS.longest_spell),
        ]
        covers = np.array([_in_span(np.array(months), span) for span in spans], float).reshape(len(spans), len(months))
        return _Spans(spans, covers, np.array([*map(_penalty, spans)]))


def _in_span(months: Ints, span: Span) -> Flags:
    return (months >= span[0]) & (months <= (np.inf if span[1] is None else span[1]))


def _penalty(span: Span | None) -> float:
    return ALERTS.spell_penalty if span and span[1] not in (None, span[0]) else 1.0
