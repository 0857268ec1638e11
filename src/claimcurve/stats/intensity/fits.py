"""Every form of intensity fitted to every set of claims in a table, and the choice among them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from claimcurve.stats.intensity.forms import Intensity, Variant
from claimcurve.stats.intensity.polynomial_likelihood import TERMS, PolynomialLikelihood
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP, error_directions, maximise
from claimcurve.stats.usage.grid import ClaimTable
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES, ScaleLikelihood

# Each form's least, first and greatest elasticity. Below 0, all but `power` would give idle units endless claims.
_ELASTICITIES = {
    "age_only": (0.0, 0.0, 0.0),
    "inverse": (0.0, 0.4, 1 - 1e-9),
    "exponential": (0.0, 0.3, 50.0),
    "power": (-10.0, 0.4, 10.0),
    "eyring": (0.0, 0.0, 50.0),
    "linear_scale": (0.0, 0.4, 1 - 1e-6),
}
_FLAT = 30  # an error so large means that the data do not fix the parameter at all
_TIE = 1e-2  # in AIC. Forms coincide at their bounds, and rounding must not choose among them


@dataclass(frozen=True)
class FormFit:
    form: str
    point: Floats  # (ln shape, elasticity) or theta, and then the log of a level
    errors: Floats  # columns: the point's independent errors, were the claims Poisson
    log_likelihood: float
    at_boundary: bool
    found: bool  # whether the likelihood has a maximum, and the search reached it
    oldest: float
    median_rate: float
    converged: bool = True

    @property
    def aic(self) -> float:
        return 2 * (len(self.point) - (self.form == "age_only" or self.form in TERMS) - self.log_likelihood)

    @cached_property
    def intensity(self) -> Intensity:
        return self.intensity_at(self.point)

    def intensity_at(self, point: Floats) -> Intensity:
        *rest, level = point.tolist()
        if self.form in TERMS:
            return Intensity(self.form, {"theta": [theta * math.exp(level) for theta in rest]})
        shape, elasticity = math.exp(rest[0]), rest[1]
        scale = self.oldest * math.exp(min(max(-level / shape, -600), 600))
        return Intensity(
            self.form, {"shape": shape, **_scale_parameters(self.form, scale, elasticity, self.median_rate)}
        )

    def nudged(self, errors: Floats) -> list[Variant]:
        """The intensity a short step along each column of `errors`, or against it."""
        steps = [(self._step_along(error), error) for error in errors.T]
        return [Variant(self.intensity_at(self.point + step * error), 1 / step) for step, error in steps]

    def _step_along(self, error: Floats) -> float:
        """Within the elasticity's bounds, past which some rates would have a negative scale or endless claims."""
        if self.form in TERMS or not error[1]:
            return FINITE_DIFFERENCE_STEP
        least, _, greatest = _ELASTICITIES[self.form]
        behind, ahead = sorted(float((bound - self.point[1]) / error[1]) for bound in (least, greatest))
        if ahead >= min(2 * FINITE_DIFFERENCE_STEP, -behind):
            return min(FINITE_DIFFERENCE_STEP, ahead / 2)
        return max(-FINITE_DIFFERENCE_STEP, behind / 2)

    def thinned(self, share: float, claims: float) -> "FormFit":
        """The same curve over age and usage for a share of the claims, whose number adds an error of its own."""
        level = np.eye(len(self.point))[-1]
        errors = np.column_stack([self.errors, level * math.sqrt((1 - share) / claims)])
        return replace(self, point=self.point + level * math.log(share), errors=errors)


Fits = dict[str, FormFit]


def fit_forms(table: ClaimTable, near: list[Fits] | None = None) -> list[Fits]:
    """For each set: all nine forms, or `age_only` on a table with one rate. `near` are fits to start from."""
    if len(table.rates) == 1:
        return _fit_scale_forms(table, ["age_only"], near)
    both = zip(_fit_scale_forms(table, list(_ELASTICITIES), near), _fit_polynomials(table, near), strict=True)
    return [scales | polynomials for scales, polynomials in both]


def best_of(fits: Fits) -> FormFit:
    least = min(fit.aic for fit in fits.values())
    return next(fit for fit in fits.values() if fit.aic <= least + _TIE)


def _fit_scale_forms(table: ClaimTable, forms: list[str], near: list[Fits] | None) -> list[Fits]:
    likelihood = ScaleLikelihood(table, forms)
    log_shapes = (LOG_SHAPES[0], 0.3, LOG_SHAPES[1])
    lower, first, upper = np.array([(log_shapes, _ELASTICITIES[form]) for form in forms]).transpose(2, 0, 1)
    start = np.tile(first, (len(table.claims), 1, 1)) if near is None else _points(near, forms)
    optimum = maximise(likelihood, start, lower, upper)
    with np.errstate(all="ignore"):
        level, level_gradient = likelihood.level(optimum.point)
    point = np.concatenate([optimum.point, level[..., None]], axis=-1)
    # The level follows the shape and the elasticity, and has the error of a Poisson count besides.
    errors = np.zeros((*point.shape, 3))
    errors[..., :2, :2] = error_directions(optimum.hessian, optimum.free)
    errors[..., 2, :2] = np.einsum("sfp,sfpd->sfd", level_gradient, errors[..., :2, :2])
    errors[..., 2, 2] = 1 / np.sqrt(table.claims[:, None])
    at_boundary = (~optimum.free & (lower < upper)).any(axis=-1)
    found = optimum.converged & (optimum.point[..., 0] < LOG_SHAPES[1]) & (np.abs(errors).max(axis=(-2, -1)) < _FLAT)
    return _as_fits(table, forms, point, errors, optimum.value, at_boundary, found, optimum.converged)


def _fit_polynomials(table: ClaimTable, near: list[Fits] | None) -> list[Fits]:
    likelihood, forms = PolynomialLikelihood.of(table), list(TERMS)
    per_share = likelihood.theta_per_share
    start = np.full(per_share.shape, 1 / 4) if near is None else _points(near, forms) / per_share
    optimum = maximise(likelihood, start, 0, 9)  # shares add up to 1 at the maximum, so only the lower bound can bind
    point, errors = np.zeros((*optimum.value.shape, 5)), np.zeros((*optimum.value.shape, 5, 4))
    point[..., :4] = optimum.point * per_share
    errors[..., :4, :] = error_directions(optimum.hessian, optimum.free) * per_share[..., None]
    return _as_fits(
        table, forms, point, errors, optimum.value, ~optimum.free.all(axis=-1), optimum.converged, optimum.converged
    )


def _points(fits: list[Fits], forms: list[str]) -> Floats:
    return np.array([[each[form].point[:-1] for form in forms] for each in fits])


def _as_fits(table: ClaimTable, forms: list[str], point: Floats, errors: Floats, *facts: Any) -> list[Fits]:
    """`facts` are the log likelihoods, and whether each fit is at a boundary, was found and converged."""

    def fit(form: str, at: tuple[int, int]) -> FormFit:
        value, at_boundary, found, converged = (fact[at].item() for fact in facts)
        scales = table.ages.oldest, table.median_rate
        return FormFit(form, point[at], errors[at], value, at_boundary, found, *scales, converged)

    return [{form: fit(form, (row, column)) for column, form in enumerate(forms)} for row in range(len(point))]


def _scale_parameters(form: str, scale: float, elasticity: float, median: float) -> dict[str, float]:
    """The keys of a scenario, from α at the median rate and the elasticity."""
    match form:
        case "inverse":
            return {"a0": scale * (1 - elasticity), "a1": scale * elasticity * median}
        case "exponential":
            return {"a0": scale * math.exp(-elasticity), "a1": elasticity * median}
        case "power":
            return {"a0": scale, "a1": elasticity, "r0": median}
        case "eyring":
            return {"a0": scale * median * math.exp(-elasticity), "a1": elasticity * median}
        case "linear_scale":
            return {"a0": scale / (1 - elasticity), "a1": elasticity / (1 - elasticity) / median}
    return {"a0": scale}
