"""Candidate shapes for a mode's claims by age. They can agree on every age observed, and part beyond."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy.special import gammaln

from claimcurve.stats.constants.priors import CURVES, DEFECTS, USAGE
from claimcurve.stats.distributions.averaging import values_at_scores
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by
from claimcurve.stats.numerics.quadrature import panel_nodes, score_at_hazard

# Ages here are multiples of the oldest that is well observed.
KNOTS = np.concatenate(
    [[0], np.geomspace(1e-5, 0.04, 50)[:-1], np.geomspace(0.04, 8, 200), np.geomspace(8, 500, 25)[1:]]
)
FAMILIES = ("power_law", "held_level", "plateau", "limited_population", "renewal", "early_and_wear")
_RATE_NODES = 16  # of the quadrature over usage rates,
_FURTHEST_SCORE = 5.0  # which leaves out the three in ten million beyond this normal score


@dataclass(frozen=True)
class CandidateCurves:
    family: Ints
    shape: Floats
    cumulative: Floats  # candidates × knots

    def log_prior(self, is_defect: bool = False) -> Floats:
        """2 × candidates: where a family is true, and where it is only a guide."""
        family, sd = self.family, DEFECTS.shape_sd if is_defect else CURVES.shape_sd
        weight = np.exp(-np.square(np.log(self.shape) / sd) / 2) / np.where(family < 2, self.shape, 1)
        by_family = np.array([DEFECTS.families] * 2 if is_defect else [CURVES.family_if_true, CURVES.family_if_guide])
        return np.log(by_family[:, family] * weight / sum_by(family, weight, len(FAMILIES))[family])

    @property
    def repeat_ratio(self) -> Floats:
        """How often a renewed part fails twice on one unit while few have failed, against a Poisson process."""
        return 2 * np.exp(2 * gammaln(self.shape + 1) - gammaln(2 * self.shape + 1))


@cache
def candidate_curves() -> CandidateCurves:
    """Each family on a grid of its parameters, fine enough for the smooth departure to bridge the gaps."""
    wearing, scales = (1.25, 1.5, 1.75, 2, 2.25, 2.5, 3, 3.5, 4, 5), np.geomspace(0.05, 3, 32)
    power = np.append(np.arange(0.05, 4, 0.05), np.arange(4, 8, 0.1))
    curves = {
        "power_law": [(b, KNOTS**b) for b in power],
        "held_level": [(b, np.where(KNOTS < 1, KNOTS**b, 1 + b * (KNOTS - 1))) for b in power],
        "plateau": [(b, _plateau(b, knee)) for b in (1.5, 2, 2.5, 3, 4) for knee in scales[:-6:2]],
        "limited_population": [(b, _limited(b, scale)) for b in (0.5, 0.75, 1, *wearing) for scale in scales],
        "renewal": [(b, _renewals(b, scale)) for b in wearing for scale in scales],
        "early_and_wear": [
            (early, (KNOTS / turn) ** early / early + (KNOTS / turn) ** late / late)
            for early, late, turn in product((0.3, 0.45, 0.6, 0.8, 1), (1, 2, 3, 4.5), np.geomspace(0.04, 2, 16))
        ],
    }
    family = np.repeat(np.arange(len(FAMILIES)), [len(curves[name]) for name in FAMILIES])
    shape = np.array([b for name in FAMILIES for b, _ in curves[name]])
    cumulative = np.array([curve for name in FAMILIES for _, curve in curves[name]])
    return CandidateCurves(family, shape, cumulative)


@dataclass(frozen=True)
class Clock:
    """Equivalent age, as in an accelerated life model: that at which a unit of typical usage has claimed as much."""

    intensity: Intensity | None = None  # None where claims go by age alone
    usage_rate: Distribution | None = None
    typical_rate: float = 1.0

    @classmethod
    def of(cls, intensity: Intensity | None, usage_rate: Distribution | None) -> "Clock":
        if intensity and usage_rate and intensity.depends_on_usage:
            return cls(intensity, usage_rate, usage_rate.median)
        return cls(None, usage_rate)

    def spans(
        self, limits: Floats, usage_limit: float, usage: float = 1.0, spread: float = 1.0
    ) -> tuple[Floats, Floats, Floats]:
        """Bands × usage rates: the two ends of each band in this clock, and the share of units that are in cover.

        They are of units with `usage` times the fleet's median usage rate, and `spread` times its log's deviation.
        """
        ends = np.array([limits[:-1], limits[1:]])[..., None]
        if self.usage_rate is None:
            return ends[0], ends[1], np.ones_like(ends[0])
        fastest = usage_limit / np.maximum(ends.mean(axis=0)[:, 0], 1e-9)
        factor = usage * self.usage_rate.median ** (1 - spread)
        rates, shares = _rates_in_cover(self.usage_rate, (fastest / factor) ** (1 / spread))
        low, high = self.typical_ages(ends, factor * rates**spread)
        return low, high, shares

    @np.errstate(all="ignore")
    def typical_ages(self, ages: Floats, rates: Floats, oldest: float = 0.0) -> Floats:
        """`oldest` sets the grid, for ages that are only a sample."""
        if self.intensity is None or self.usage_rate is None:
            return ages + 0 * rates
        grid = np.linspace(np.log(1e-3), np.log(100 * ages.max(initial=max(oldest, 1))), 200)
        pairs = ((np.exp(grid), self.typical_rate), (ages, rates))
        typical, own = (np.log(self.intensity.cumulative(*at)) for at in pairs)
        found = np.exp(np.interp(own, typical, grid))
        return np.clip(np.nan_to_num(found), ages / USAGE.widest_ratio, ages * USAGE.widest_ratio)


def claims_by_band(spans: tuple[Floats, Floats, Floats], oldest: float) -> Floats:
    """Knots × bands: a cumulative curve on the knots, times this, gives the claims in each band per unit sold."""
    low, high, shares = spans
    band, size = np.arange(len(shares))[:, None], len(KNOTS) * len(shares)
    matrix = np.zeros(size)
    for ages, sign in ((high, shares), (low, -shares)):
        position = np.interp(ages / oldest, KNOTS, np.arange(len(KNOTS)))
        knot = np.minimum(position.astype(np.int64), len(KNOTS) - 2)
        for at, weight in ((knot, knot + 1 - position), (knot + 1, position - knot)):
            matrix += sum_by((at * len(shares) + band).ravel(), (sign * weight).ravel(), size)
    return matrix.reshape(len(KNOTS), -1)


def _rates_in_cover(usage_rate: Distribution, fastest: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights over the usage rates up to each of `fastest`."""
    hazard = usage_rate.cumulative_hazard(fastest)
    highest = np.clip(score_at_hazard(hazard), -2 * _FURTHEST_SCORE, _FURTHEST_SCORE)
    scores, weights = panel_nodes(np.column_stack([np.minimum(highest - 2, -_FURTHEST_SCORE), highest]), _RATE_NODES)
    weights = weights * np.exp(-(scores**2) / 2)
    return values_at_scores(usage_rate, scores), weights * (-np.expm1(-hazard) / weights.sum(axis=1))[:, None]


def _plateau(shape: float, knee: float) -> Floats:
    middles = (KNOTS[1:] + KNOTS[:-1]) / 2
    return np.append(0, np.cumsum(np.diff(KNOTS) * (1 + (middles / knee) ** (3 - 3 * shape)) ** (-1 / 3)))


def _limited(shape: float, scale: float) -> Floats:
    """A share of the units fails once, at a Weibull age (Meeker 1987)."""
    rises, width = np.diff(-np.expm1(-((KNOTS / scale) ** shape))), np.diff(KNOTS)
    peak = np.maximum.accumulate(np.where(KNOTS[1:] > scale / 2, rises / width, 0))
    return np.append(0, np.cumsum(np.maximum(rises, CURVES.residual_rate * peak * width)))


def _renewals(shape: float, scale: float) -> Floats:
    ages, repeats, mean = _repeat_renewals(shape)
    scaled = KNOTS / scale
    return -np.expm1(-(scaled**shape)) + np.interp(scaled, ages, repeats) + np.maximum(scaled - ages[-1], 0) / mean


@cache
def _repeat_renewals(shape: float) -> tuple[Floats, Floats, float]:
    """The expected failures after the first, of a Weibull part of scale 1, by the transform of the renewal equation."""
    size, step = 4096, 1 / 256
    edges = np.append(0, (np.arange(size) + 0.5) * step)
    damping = np.exp(-20 * np.arange(size) / size)  # so that the transform does not wrap around
    first = np.fft.rfft(np.diff(-np.expm1(-(edges**shape))) * damping)
    later = np.maximum(np.fft.irfft(first**2 / (1 - first), size) / damping, 0)
    kept = size // 3
    return edges[: kept + 1], np.append(0, np.cumsum(later[:kept])), float(np.exp(gammaln(1 + 1 / shape)))
