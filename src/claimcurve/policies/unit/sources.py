"""The model of one unit from a failure model, from fitted intensities, or from a scenario."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.policies.unit.closed_form import ClosedFormUnit, Formula
from claimcurve.policies.unit.model import UnitModel
from claimcurve.policies.unit.tabulated import FittedMode, ModeTable, TabulatedUnit
from claimcurve.stats.constants.decisions import UNIT
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.averaging import nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.age_curves import KNOTS
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.intensity.forms import TimeScale
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.product_model import ModeModel, ProductModel
from claimcurve.stats.numerics.arrays import Floats, ratio

Part = Literal["intensity", "lifetime", "time_scale"]  # of a scenario

# As multiples of the oldest age observed. Between these, a parabola follows a power of age to six digits.
_PANELS = np.concatenate(
    [np.geomspace(1e-6, 0.1, 26)[:-1], np.geomspace(0.1, 5, 60), np.geomspace(5, KNOTS[-1], 12)[1:]]
)
_MISSING = {
    "intensity": ("failure intensity", "intensity_fits", "[intensity]"),
    "lifetime": ("lifetime", "lifetime_fits", "[lifetime]"),
    "time_scale": ("time scale", "time_scale_fits", "[[time_scale]]"),
}


def unit_of(
    model: ProductModel, contract: Contract, alternatives: Sequence[Limits] = (), parts: Sequence[Part] = ("intensity",)
) -> UnitModel:
    """From the fleet's own modes where they are fitted, and else from the first of these `parts` that it has."""
    terms: dict[str, Any] = {"contract": contract, "alternatives": tuple(alternatives), "usage_rate": model.usage_rate}
    if model.oldest_age is not None and (model.curves or model.has_errors):
        return _fitted(model, model.oldest_age, terms)
    for part in parts:
        if part == "intensity" and model.modes:
            if model.usage_rate is None and (
                forms := [m.intensity.form for m in model.modes if m.intensity.depends_on_usage]
            ):
                raise NotEstimableError(f"The {forms[0]} intensity depends on usage, so it needs [usage_rate].")
            modes = (Formula(mode.name, mode.intensity.cumulative, _mean_cost(mode)) for mode in model.modes)
            return ClosedFormUnit(modes=tuple(modes), grace=model.grace, **terms)
        if part == "time_scale" and model.time_scales:
            # An individual limit is for a usage rate that is given, so it needs no distribution of them.
            terms["usage_rate"] = model.usage_rate or Distribution("fixed", {"value": 1.0})
            return ClosedFormUnit(modes=(Formula(ALL, partial(_on_time_scales, model.time_scales)),), **terms)
        if part == "lifetime" and model.lifetime:
            terms["usage_rate"] = None
            return ClosedFormUnit(modes=(Formula(ALL, partial(_by_age_alone, lifetime_of(model))),), **terms)
    raise _missing(parts[0])


def lifetime_of(model: ProductModel) -> Distribution:
    if model.lifetime is None:
        raise _missing("lifetime")
    if model.lifetime.name == "fixed":
        raise NotEstimableError('A lifetime with distribution = "fixed" has no hazard. State one with a spread.')
    return model.lifetime


def _missing(part: Part) -> NotEstimableError:
    what, table, section = _MISSING[part]
    return NotEstimableError(
        f"There is no {what} to work from. In a refresh, the status of {table} says why; a scenario states {section}."
    )


def _fitted(model: ProductModel, oldest: float, terms: dict[str, Any]) -> TabulatedUnit:
    imperfect = {each.name: each for each in model.repairs if each.is_imperfect}
    panels = oldest * _PANELS
    if model.curves:
        modes = [_of_series(model, curve) for curve in model.curves]
        names = model.rows or dict.fromkeys(curve.name for curve in model.curves)
        terms["rows"] = {name: partial(_of_row, model, name) for name in names}
        limits = np.unique(np.concatenate([curve.limits for curve in model.curves]))
        panels = np.union1d(limits, panels[(panels < limits[1]) | (panels > limits[-1])])
        terms |= {"grace": 0.5, "has_whole_limits": True, "usage_errors": (None, None)}
    else:
        modes = [
            FittedMode(mode.name, partial(_of_intensity, mode), UNIT.cost_spread, repairs=imperfect.get(mode.name))
            for mode in model.modes
        ]
        terms["rows"] = {mode.name: partial(_alone, mode) for mode in modes}
        ends = [age + model.grace for age, _ in (terms["contract"].limits, *terms["alternatives"]) if age < panels[-1]]
        panels = np.union1d(panels, [0, *ends])
        terms |= {"grace": model.grace, "usage_errors": model.shared_errors}
    # Good repairs hide repeats, so where they show, their own fit knows the frailty better.
    frailty = max([model.frailty, *(mode.repairs.frailty for mode in modes if mode.repairs and len(modes) == 1)])
    return TabulatedUnit(
        modes=tuple(modes),
        panels=panels,
        frailty=frailty,
        frailty_error=model.frailty_error,
        furthest_age=float(panels[-1]),
        has_recorded_costs=all(c.cost for c in model.curves)
        if model.curves
        else None not in [m.mean_cost for m in model.modes],
        is_repaired=all(mode.terminal_share <= 0.5 for mode in modes),
        **terms,
    )


def _of_series(model: ProductModel, curve: UnitCurve) -> FittedMode:
    repairs = next((each for each in model.repairs if each.is_imperfect and each.name == curve.name), None)
    tabulate = partial(_of_curve, curve, model.usage_rate)
    return FittedMode(curve.name, tabulate, curve.cost_spread, curve.terminal_share, repairs)


def _of_row(model: ProductModel, name: str, is_built_now: bool) -> list[FittedMode]:
    return [_of_series(model, curve) for curve in model.curves_of(name, is_built_now)]


def _alone(mode: FittedMode, _: bool) -> list[FittedMode]:
    return [mode]


def _of_curve(
    curve: UnitCurve, usage_rate: Distribution | None, edges: Floats, rates: Floats, is_built_now: bool
) -> ModeTable:
    claims, ages = curve.by_rate(edges, rates, usage_rate)
    claims, errors = claims * (curve.latest if is_built_now else 1), curve.errors[is_built_now]
    by_band, so_far, of_cost = (
        curve.at(rows, edges) if rows else np.zeros((0, len(claims)))
        for rows in (errors.by_band, errors.so_far, curve.cost_errors)
    )
    power, beyond = max(curve.power, 1), np.log(np.maximum(ages / curve.edge, 1))
    # n claims fix a power law's level to 1/√n and its power β to β/√n. Past the data, the two errors add.
    # Both of these are shared, since one recipe carries every mode past the data.
    by_user = [errors.shared * (1 + power * beyond), curve.extrapolation_sd * beyond]
    by_user += [*_errors_among_users(curve, usage_rate, edges, ages)] if curve.intensity and usage_rate else []

    moves = np.stack([*by_user, np.ones_like(claims), power * beyond], axis=1) * claims[:, None]

    def claim_changes(weights: Floats) -> Floats:
        of_users, of_bands, _ = np.hsplit(weights, [len(by_user), len(by_user) + len(by_band)])
        on_kinds = np.empty((len(claims), len(weights), len(by_user) + 2))  # bands × rows × the kinds of move
        on_kinds[..., :-2], on_kinds[..., -2], on_kinds[..., -1] = (
            of_users,
            (of_bands @ by_band).T,
            (of_bands @ so_far).T,
        )
        return (on_kinds @ moves).swapaxes(0, 1)

    log_costs = np.vstack([np.zeros((len(by_user) + len(by_band), len(claims))), of_cost])
    return ModeTable(claims, curve.at(curve.cost or (math.nan,), edges), claim_changes, log_costs)


def _errors_among_users(curve: UnitCurve, usage_rate: Distribution, edges: Floats, ages: Floats) -> Floats:
    """They move claims between light and heavy users, and leave the fleet's own at each age as they were fitted."""
    middles = (edges[1:] + edges[:-1])[:, None] / 2

    def moves(own: Floats) -> Floats:
        # Heavy users leave the data before the fleet does. There, a rising rate is as likely to level off as to go on.
        sooner = np.log(np.maximum(own / np.maximum(middles, curve.edge), 1))
        return np.array(
            [max(curve.power - 1, 0) / 2 * sooner, UNIT.usage_effect_sd * curve.power * np.log(own / middles)]
        )

    rates, shares = nodes_over(usage_rate, order=3)
    claims, of_fleet = curve.by_rate(edges, rates, usage_rate)
    weights = claims * shares * (rates * middles <= curve.usage_limit)
    return moves(ages) - ratio((weights * moves(of_fleet)).sum(axis=-1), weights.sum(axis=-1))[..., None]


@np.errstate(all="ignore")
def _of_intensity(mode: ModeModel, edges: Floats, rates: Floats, _: bool) -> ModeTable:
    """An event list has no dates, so a unit built now is like any other."""
    variants = (*mode.shared_errors, *mode.own_errors)
    claims, *others = (
        np.diff(np.minimum(each.cumulative(edges[:, None], rates), 1e100), axis=0)
        for each in (mode.intensity, *(variant.intensity for variant in variants))
    )
    # The bounds are on the log scale, where another form that is far too low is further off than its difference says.
    changes = [
        variant.reach
        * np.where(other < claims, claims * np.log(np.maximum(ratio(other, claims), 1e-9)), other - claims)
        for variant, other in zip(variants, others, strict=True)
    ]
    log_costs = np.zeros((len(changes) + 1, len(claims)))
    log_costs[-1] = mode.mean_cost_error / mode.mean_cost if mode.mean_cost else 0
    combined = partial(np.tensordot, b=np.array([*changes, 0 * claims]), axes=1)
    return ModeTable(claims, np.full(len(claims), _mean_cost(mode)), combined, log_costs)


def _mean_cost(mode: ModeModel) -> float:
    return math.nan if mode.mean_cost is None else mode.mean_cost


def _by_age_alone(lifetime: Distribution, ages: Floats, _: Floats) -> Floats:
    return lifetime.cumulative_hazard(ages)


@np.errstate(over="ignore")
def _on_time_scales(groups: Sequence[TimeScale], ages: Floats, rates: Floats) -> Floats:
    """Gertsbakh and Kordonsky (1998): each group first fails at a Weibull time on its own blend of age and usage."""
    return np.sum([((1 - g.epsilon + g.epsilon * rates) * ages / g.scale) ** g.shape for g in groups], axis=0)
