"""Life distributions by maximum likelihood, for censored, truncated and inspected lives (Meeker and Escobar 1998)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_ndtr, logit, ndtri

from claimcurve.stats.life.first_failures import Lives
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.stencil import maximise_likelihood

LIMITED = "limited_failure_population"


@dataclass(frozen=True)
class Family:
    """Parameters come as an array whose first axis is theirs. Ages are logs, of multiples of the oldest."""

    hazard: Callable[[Floats, Floats], Floats]  # cumulative
    quantile: Callable[[Floats, float], Floats]
    named: Callable[[Floats, float], dict[str, float]]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


# The first parameter places each curve at the oldest age, which the data fix well whatever its shape.
def _weibull(at: Floats, age: Floats) -> Floats:
    return np.exp(at[0] + np.exp(at[1]) * age)


def _weibull_age(at: Floats, share: Floats | float) -> Floats:
    return (np.log(-np.log1p(-share)) - at[0]) / np.exp(at[1])


def _weibull_names(at: Floats, oldest: float) -> dict[str, float]:
    return {"shape": math.exp(at[1]), "scale": oldest * float(np.exp(-at[0] / math.exp(at[1])))}


FAMILIES = {
    "weibull": Family(_weibull, _weibull_age, _weibull_names, (-30, -3), (60, 4)),
    "lognormal": Family(
        lambda at, age: -log_ndtr(-at[0] - np.exp(at[1]) * age),
        lambda at, share: (ndtri(share) - at[0]) / np.exp(at[1]),
        lambda at, oldest: {"mu": math.log(oldest) - at[0] / math.exp(at[1]), "sigma": math.exp(-at[1])},
        (-8, -4),
        (30, 4),
    ),
    "exponential": Family(
        lambda at, age: np.exp(at[0] + age),
        lambda at, share: np.log(-np.log1p(-share)) - at[0],
        lambda at, oldest: {"scale": oldest * math.exp(-at[0])},
        (-30,),
        (30,),
    ),
    LIMITED: Family(
        lambda at, age: -np.log1p(expit(at[2]) * np.expm1(-_weibull(at, age))),
        lambda at, share: _weibull_age(at, share / expit(at[2])),
        lambda at, oldest: _weibull_names(at, oldest) | {"share": float(expit(at[2]))},
        (-30, -3, -14),
        (60, 4, 5),
    ),
}


@dataclass(frozen=True)
class LifeFit:
    name: str
    at: Floats
    errors: Floats  # columns that are one standard error each
    oldest: float
    log_likelihood: float

    @property
    def parameters(self) -> dict[str, float]:
        return FAMILIES[self.name].named(self.at, self.oldest)

    @property
    def aic(self) -> float:
        return 2 * len(self.at) - 2 * self.log_likelihood

    @np.errstate(all="ignore")
    def life(self, share: float) -> tuple[float, float]:
        """The age by which this share has failed, and the error of its log; NaN where so many never fail."""
        quantile = FAMILIES[self.name].quantile
        log_age = quantile(self.at, share)
        moves = (quantile(self.at[:, None] + 1e-4 * self.errors, share) - log_age) / 1e-4
        return float(self.oldest * np.exp(log_age)), float(np.linalg.norm(moves))


@np.errstate(all="ignore")
def fit_lives(lives: Lives) -> list[LifeFit]:
    """Those that converge."""
    oldest = float(max(lives.edges[-1], lives.by.max()))
    level = math.log(
        lives.failures.sum()
        / max(lives.sound @ np.diff(lives.edges) + lives.failures @ (lives.by - lives.after) / 2, 1e-300)
        * oldest
    )
    failed = float(np.clip(-np.expm1(-np.exp(level)), 1e-9, 0.99))
    starts = {"weibull": [level, 0], "lognormal": [ndtri(failed), -0.5], "exponential": [level]}
    fits = [fit for name, start in starts.items() if (fit := _fitted(name, lives, oldest, [start]))]
    shape = fits[0].at[1] if fits and fits[0].name == "weibull" else 0.0
    limited = [
        [np.log(-np.log1p(-seen)), shape + more, logit(min(failed / seen, 0.99))]
        for seen, more in ((0.5, 0.1), (0.97, 0.6))
    ]
    return fits + [fit for fit in [_fitted(LIMITED, lives, oldest, limited)] if fit]


def _fitted(name: str, lives: Lives, oldest: float, starts: list[list[float]]) -> LifeFit | None:
    family, is_exact = FAMILIES[name], lives.after == lives.by
    # An exact age is a span so short that its chance, over its width, is the density.
    after, by = (
        np.where(is_exact, lives.by * (1 - 1e-4), lives.after),
        np.where(is_exact, lives.by * (1 + 1e-4), lives.by),
    )
    ages, place = np.unique(np.concatenate([after, by, lives.edges]), return_inverse=True)
    low, high, edges = np.split(place, [len(after), 2 * len(after)])
    log_ages, widths = np.log(ages / oldest), lives.failures[is_exact] @ np.log((by - after)[is_exact])

    def likelihood(points: Floats) -> Floats:
        hazard = family.hazard(np.moveaxis(points, -1, 0)[..., None], log_ages)
        rise = (hazard[..., high] - hazard[..., low]) / lives.steps
        failing = np.log(np.maximum(np.where(is_exact, rise, -np.expm1(-rise)), 1e-300)) @ lives.failures
        return failing - np.diff(hazard[..., edges]) @ lives.sound - widths

    top = maximise_likelihood(likelihood, np.array(starts, dtype=np.float64), family.lower, family.upper)
    return LifeFit(name, top.point, top.errors, oldest, top.value) if top else None
