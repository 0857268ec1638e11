"""A unit built now, as a table by mode, usage rate and age, and the same under each of the model's errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard
from scipy.special import ndtr, ndtri, roots_genlaguerre

from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.averaging import values_at_scores
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.model.product_model import ModeModel, ProductModel, Repairs
from claimcurve.stats.numerics.arrays import Floats, ratio

DRAWS = 32
FURTHEST = 5.0  # times the oldest age observed, up to which a unit is followed

_SCORES = np.linspace(-3.75, 3.75, 31)
_FRAILTY_NODES = 6


@dataclass(frozen=True)
class Bounded:
    """A figure and its standard error, from the fit and its draws along the first axis."""

    value: Floats
    error: Floats

    @classmethod
    def of(cls, draws: Floats | list[float] | list[Floats]) -> "Bounded":
        values = np.asarray(draws)
        return cls(values[0], np.std(values[1:], axis=0))

    def columns(self, name: str, confidence: float, is_positive: bool = True) -> dict[str, Floats]:
        reach = ndtri((1 + confidence) / 2) * self.error
        factor = np.exp(np.minimum(ratio(reach, self.value), 50))
        lower, upper = (
            (self.value / factor, self.value * factor) if is_positive else (self.value - reach, self.value + reach)
        )
        return {name: self.value, f"{name}_lower": lower, f"{name}_upper": upper}

    @property
    def chance_above_zero(self) -> Floats:
        return ndtr(ratio(self.value, self.error)) * (self.value != 0)


@dataclass(frozen=True)
class Unit:
    names: tuple[str, ...]
    edges: Floats  # of the bands of age
    rates: Floats
    shares: Floats  # of the users, at each rate
    claims: Floats  # modes × rates × bands, as today's repairs leave them and whatever the cover
    costs: Floats  # of a claim, modes × bands; NaN where unknown
    cost_spreads: Floats
    terminal_shares: Floats
    frailty: float
    repairs: tuple[Repairs | None, ...]  # by mode; None where a repair leaves the unit as it was
    contract: Contract
    has_usage: bool

    @cached_property
    def so_far(self) -> Floats:
        """Claims by each edge."""
        return running(self.claims)

    @cached_property
    def in_service(self) -> Floats:
        """Rates × bands: the share of units that no claim has ended."""
        hazard = np.tensordot(self.terminal_shares, self.claims, 1)
        return np.exp(hazard - np.cumsum(hazard, axis=1)) * ratio(-np.expm1(-hazard), hazard, 1.0)

    @property
    def has_costs(self) -> bool:
        return bool(np.isfinite(self.costs).all())

    def end_of(self, limits: Limits) -> Floats:
        """By rate."""
        return np.minimum(limits.age, (limits.usage if self.has_usage else math.inf) / self.rates)

    def ends(self, offer: Limits | None = None) -> Floats:
        """Modes × rates: where each mode's cover ends."""
        offer = offer or self.contract.limits
        return np.array([self.end_of(self.contract.offered(name, offer)) for name in self.names])

    def ends_under(self, end: Floats) -> Floats:
        """Modes × … × rates, where the product's cover ends at these ages.

        A mode's own cover binds as it does today.
        """
        today, own = self.end_of(self.contract.limits), self.ends()
        is_own = self.contract.has_own(self.names)
        return np.array(
            [
                np.where(e >= today, np.maximum(e, end), np.minimum(e, end)) if so else end
                for e, so in zip(own, is_own, strict=True)
            ]
        )

    def at(self, table: Floats, ages: Floats) -> Floats:
        """A table of … × rates × edges, at ages whose last axis is the rates. Its own first axes come first."""
        position = np.interp(ages, self.edges, np.arange(len(self.edges)))
        edge, rate = np.minimum(position.astype(np.int64), len(self.edges) - 2), np.arange(len(self.rates))
        return table[..., rate, edge] * (edge + 1 - position) + table[..., rate, edge + 1] * (position - edge)

    def total_at(self, table: Floats, ends: Floats) -> Floats:
        """The sum over modes of a table of modes × rates × edges, each at its own `ends`."""
        if (ends == ends[0]).all():
            return self.at(table.sum(axis=0), ends[0])
        return np.sum([self.at(own, end) for own, end in zip(table, ends, strict=True)], axis=0)

    def spent(self, costs: Floats | None = None) -> Floats:
        """Modes × rates × edges: the cost so far."""
        return running(self.claims * self.in_service * (self.costs if costs is None else costs)[:, None])

    def above(self, excess: float) -> Floats:
        """Modes × bands: the mean of what a claim costs beyond this, were costs lognormal."""
        if excess <= 0:
            return self.costs - excess
        sigma = np.sqrt(np.log1p(np.maximum(self.cost_spreads, 1e-8)))[:, None]
        score = np.log(np.maximum(self.costs, 1e-300) / excess) / sigma
        return self.costs * ndtr(score + sigma / 2) - excess * ndtr(score - sigma / 2)

    def frailties(self) -> tuple[Floats, Floats]:
        """Nodes and weights."""
        if self.frailty < 0.01:
            return np.ones(1), np.ones(1)
        nodes, weights = roots_genlaguerre(_FRAILTY_NODES, 1 / self.frailty - 1)
        return nodes * self.frailty, weights / weights.sum()

    def survival(self, hazard: Floats) -> Floats:
        """The chance of no failure, over units of every frailty."""
        return np.exp(-np.log1p(self.frailty * hazard) / self.frailty if self.frailty > 1e-9 else -hazard)


def running(rises: Floats) -> Floats:
    return np.cumulative_sum(rises, axis=-1, include_initial=True)


def units_of(model: ProductModel, contract: Contract, rates: Floats | None = None) -> list[Unit]:
    """The fitted unit, and then its draws. With `rates`, for just those users."""
    shares = (
        np.exp(-(_SCORES**2) / 2) if rates is None and model.usage_rate else np.ones(1 if rates is None else len(rates))
    )
    if rates is None:
        rates = values_at_scores(model.usage_rate, _SCORES) if model.usage_rate else np.ones(1)
    oldest = model.oldest_age or 1.0
    edges = oldest * np.concatenate([[0], np.geomspace(1e-5, 0.1, 36)[:-1], np.geomspace(0.1, FURTHEST, 90)])
    edges = np.union1d(edges, [min(limit, edges[-1]) for curve in model.curves[:1] for limit in curve.limits[:8]])
    modes = [_of_curve(curve, model, edges, rates) for curve in model.curves] or [
        _of_intensity(mode, edges, rates) for mode in model.modes
    ]
    names = tuple(mode.name for mode in model.curves) or tuple(mode.name for mode in model.modes)
    imperfect = {each.name: each for each in model.repairs if each.is_imperfect}
    repairs = tuple(imperfect.get(name) for name in names)
    # Good repairs hide repeats, so where they show, their own fit knows the frailty better.
    frailty = max([model.frailty, *(each.frailty for each in repairs if each and len(names) == 1)])
    unit = Unit(
        names,
        edges,
        rates,
        shares / shares.sum(),
        np.array([mode.claims for mode in modes]),
        np.array([mode.costs for mode in modes]),
        np.array([curve.cost_spread for curve in model.curves] or [0.25] * len(modes)),
        np.array([curve.terminal_share for curve in model.curves] or [0.0] * len(modes)),
        frailty,
        repairs,
        replace(
            contract, limits=Limits(contract.limits.age + (0.5 if model.curves else model.grace), contract.limits.usage)
        ),
        model.usage_rate is not None,
    )
    return [unit, *_draws(unit, modes, model.frailty_error)]


@dataclass(frozen=True)
class _Mode:
    """Each error is a standard error's move in the log of the claims of each rate and band."""

    claims: Floats
    costs: Floats
    own_errors: list[Floats]
    shared_errors: list[Floats]
    cost_error: float


def _of_curve(curve: UnitCurve, model: ProductModel, edges: Floats, rates: Floats) -> _Mode:
    claims, reach = curve.by_rate(edges, rates, model.usage_rate)
    (_, _, of_claims, of_cost), shared = np.array(curve.own_errors), np.array(curve.shared_errors)[2]
    own, shared = (np.interp(edges, curve.limits[1:], each) for each in (of_claims, shared))
    # The errors are those of running sums, and the early sum errs apart from the late one.
    turn = np.pi / 2 * np.clip(np.log(curve.oldest / np.maximum(edges, 1e-300)) / np.log(20), 0, 1)
    so_far = running(claims)
    moves = [np.clip(ratio(np.diff(so_far * own * each), claims), -1, 1) for each in (np.cos(turn), np.sin(turn))]
    of_price = math.sqrt(max(np.interp(curve.oldest, curve.limits[1:], of_cost**2 - of_claims**2), 0))
    costs = curve.at(curve.cost or (math.nan,), edges)
    # The rivals' disagreement is in the errors by age. Heavy users leave the data sooner, and a steep curve may bend.
    steepness = abs(curve.intensity.parameters.get("shape", 2) - 1) if curve.intensity else 0
    by_use = np.maximum(reach - np.log(np.maximum(edges[1:] / curve.oldest, 1)), 0)
    # After good repairs the rate follows a unit's history, of which a curve of age knows nothing.
    is_imperfect = any(each.is_imperfect and each.name == curve.name for each in model.repairs)
    beyond = np.minimum(np.hypot(curve.bend * reach, steepness / 2 * by_use) * (2 if is_imperfect else 1), 1.5)
    return _Mode(claims, costs, [*moves, beyond], [shared[1:] + 0 * claims], of_price)


@np.errstate(all="ignore")
def _of_intensity(mode: ModeModel, edges: Floats, rates: Floats) -> _Mode:
    claims = np.nan_to_num(np.diff(mode.intensity.cumulative(edges, rates[:, None])), posinf=1e12)
    own, shared = (
        [
            np.clip(
                np.nan_to_num(each.reach * np.log(np.diff(each.intensity.cumulative(edges, rates[:, None])) / claims)),
                -2,
                2,
            )
            for each in errors
        ]
        for errors in (mode.own_errors, mode.shared_errors)
    )
    cost = math.nan if mode.mean_cost is None else mode.mean_cost
    return _Mode(claims, np.full(len(edges) - 1, cost), own, shared, mode.mean_cost_error / cost if cost else 0.0)


def _draws(unit: Unit, modes: list[_Mode], frailty_error: float) -> Iterator[Unit]:
    """Each error is +1 or -1 in a pattern orthogonal to the others', so few draws give a sum's exact variance."""
    patterns = hadamard(DRAWS)[1:].astype(np.float64)
    spare = np.random.default_rng(0).permuted(
        np.tile(patterns[0], (sum(len(m.own_errors) + 1 for m in modes) + 64, 1)), axis=1
    )
    signs = iter(np.vstack([patterns, spare]))
    of_frailty, shared = next(signs), [next(signs) for _ in range(max(len(mode.shared_errors) for mode in modes))]
    claims, costs = np.empty((DRAWS, *unit.claims.shape)), np.empty((DRAWS, *unit.costs.shape))
    for place, mode in enumerate(modes):
        own = np.array([*(next(signs) for _ in mode.own_errors), *shared[: len(mode.shared_errors)]]).reshape(-1, DRAWS)
        moves = np.reshape([*mode.own_errors, *mode.shared_errors], (-1, *mode.claims.shape))
        claims[:, place] = mode.claims * np.exp(np.tensordot(own.T, moves, 1))
        costs[:, place] = mode.costs * np.exp(np.nan_to_num(mode.cost_error) * next(signs))[:, None]
    for draw in range(DRAWS):
        frailty = max(unit.frailty + frailty_error * of_frailty[draw], 0)
        yield replace(unit, claims=claims[draw], costs=costs[draw], frailty=frailty)
