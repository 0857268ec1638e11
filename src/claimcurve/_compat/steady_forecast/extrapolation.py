"""Claim rates from the fitted model, for the ages that too few units have reached."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from claimcurve._compat.scatter import clear_log_ratio
from claimcurve._compat.stated_policies.estimates import Estimate, estimate
from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity, Variant
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP
from claimcurve.stats.numerics.quadrature import hazard_at_score, panel_nodes, score_at_hazard

_KNOTS = 40
_MOST_GROWTH = 100  # of the mean rate beyond the data, over that at the oldest ages within them
_RATE_NODES = 20
_FURTHEST_SCORE = 5.5
_ANCHOR_SHARE = 0.25  # the oldest part of the observed ages, on which the model's level is checked

# No fit can show how the curve bends beyond the data, so the power of age is doubted by this much there.
_DOUBT_WITH_FIT = 0.15
_DOUBT_WITHOUT_USAGE = 1.0
_DOUBT_WITHOUT_FIT = 0.75


@dataclass(frozen=True)
class Knots:
    """Whole ages, further apart as they grow, between which a smooth rate is taken as straight."""

    ages: tuple[int, ...]

    @classmethod
    def between(cls, youngest: int, oldest: int) -> "Knots":
        return cls(tuple(np.unique(np.rint(np.geomspace(youngest + 1, oldest + 1, _KNOTS)).astype(int) - 1).tolist()))

    def spread(self, ages: int) -> Floats:
        """Knots × ages: the weights that interpolate to every age."""
        return np.array([np.interp(np.arange(ages), self.ages, row) for row in np.eye(len(self.ages))])

    def rate(self, intensity: Intensity, usage_rate: Distribution | None, usage_limit: float) -> Floats:
        """Claims in one step of age per unit sold: those of the units still under the usage limit."""
        edges, rates, weights = _nodes_in_cover(self.ages, usage_rate, usage_limit)
        before, after = intensity.cumulative(edges, rates)
        return ((after - before) * weights).sum(axis=-1)


@lru_cache(maxsize=64)
def _nodes_in_cover(ages: tuple[int, ...], usage_rate: Distribution | None, limit: float) -> tuple[Floats, ...]:
    age = np.array(ages, dtype=np.float64)
    edges = np.array([np.maximum(age - 0.5, 0), age + 0.5])[..., None]
    if usage_rate is None:
        return edges, np.ones(1), np.ones(1)
    hazard = usage_rate.cumulative_hazard(limit / np.maximum(age, 0.25))
    top = np.clip(score_at_hazard(hazard), -2 * _FURTHEST_SCORE, _FURTHEST_SCORE)
    scores, weights = panel_nodes(np.column_stack([np.minimum(top - 2, -_FURTHEST_SCORE), top]), _RATE_NODES)
    weights = weights * np.exp(-(scores**2) / 2)
    weights *= (-np.expm1(-hazard) / weights.sum(axis=1))[:, None]
    return edges, np.maximum(usage_rate.value_at(hazard_at_score(scores)), 1e-300), weights


@np.errstate(over="ignore", invalid="ignore")
def class_worth(model: ProductModel | None, usage_limits: Floats, ages: int) -> Floats:
    """Classes × ages: the claims of a unit under each usage limit, over those of one under the highest."""
    if model is None or model.usage_rate is None or len(usage_limits) == 1:
        return np.ones((len(usage_limits), ages))
    knots = Knots.between(0, ages - 1)
    rates = np.array(
        [sum(knots.rate(mode.intensity, model.usage_rate, limit) for mode in model.modes) for limit in usage_limits]
    )
    return np.nan_to_num(ratio(rates, rates[-1], 1.0), nan=1.0) @ knots.spread(ages)


@dataclass(frozen=True)
class Extrapolation:
    rate: Floats  # modes × ages; 0 at the observed ages
    claims: Estimate  # modes × rows of the exposure to come


@np.errstate(over="ignore", invalid="ignore")
def extrapolate(
    model: ProductModel, usage_limit: float, claims: Floats, in_hand: Floats, observed: Flags, to_come: Floats
) -> Extrapolation:
    """The claims on the exposure `to_come` (rows × ages) at the ages not `observed`. `claims` is modes × ages."""
    age = np.arange(len(observed))
    known = np.flatnonzero(observed if observed.any() else in_hand > 0)
    anchor = (age >= known[-1] - _ANCHOR_SHARE * (known[-1] - known[0])) & (in_hand > 0)
    knots = Knots.between(int(np.argmax(anchor | ~observed)), len(age) - 1)
    spread = knots.spread(len(age))
    fitted = estimate(model, lambda intensity, usage_rate: knots.rate(intensity, usage_rate, usage_limit))

    # Where the model clearly misses the oldest ages in hand, it is moved to their level, and the move is doubted.
    miss = clear_log_ratio(claims @ anchor, fitted.values @ (spread @ (in_hand * anchor)))[:, None]
    fitted = fitted.times(np.exp(miss))

    beyond = to_come * ~observed
    weights = spread @ beyond.T
    values = fitted.values @ weights
    so_far = max((claims @ anchor).sum() / (in_hand @ anchor), claims.sum() / in_hand.sum())
    if not (values.sum() <= _MOST_GROWTH * so_far * beyond.sum() and np.isfinite(fitted.variance).all()):
        raise NotEstimableError(
            f"The claims are too few or too young: beyond the ages observed, the fitted rate grows over {_MOST_GROWTH} "
            "times. Wait for more claims, or shorten reserve.horizon where there is no age limit."
        )
    distance = np.log((age + 1) / (np.clip(age, known[0], known[-1]) + 1))
    bend = _doubt(model, usage_limit) * fitted.values @ (spread @ (beyond * np.abs(distance)).T)
    own = np.concatenate([fitted.own @ weights, [miss * values]])
    shared = np.concatenate([fitted.shared @ weights, [bend]])
    return Extrapolation(fitted.values @ spread * ~observed, Estimate(values, own, shared))


def _doubt(model: ProductModel, usage_limit: float) -> float:
    if model.oldest_age is None:
        return _DOUBT_WITHOUT_FIT
    return _DOUBT_WITHOUT_USAGE if model.usage_rate is None and np.isfinite(usage_limit) else _DOUBT_WITH_FIT


def steady_model(modes: tuple[str, ...], claims: Floats, exposure: float) -> ProductModel:
    """Each mode at its mean rate so far, for claims too few to fit a curve to."""

    def steady(count: float) -> Intensity:
        return Intensity("age_only", {"shape": 1.0, "a0": exposure / count if count else np.inf})

    return ProductModel(
        modes=tuple(
            ModeModel(
                name,
                steady(count),
                own_errors=(
                    Variant(steady(count + FINITE_DIFFERENCE_STEP * np.sqrt(count)), 1 / FINITE_DIFFERENCE_STEP),
                ),
            )
            for name, count in zip(modes, claims, strict=True)
        )
    )
