"""Claims and costs still to be reported on the units in service, with prediction intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from claimcurve._compat.prediction import Prediction
from claimcurve._compat.stated_policies.estimates import Estimate
from claimcurve._compat.steady_forecast.claim_costs import ClaimCosts, claim_costs
from claimcurve._compat.steady_forecast.cover import Cover, Schedule
from claimcurve._compat.steady_forecast.extrapolation import Extrapolation, class_worth, extrapolate, steady_model
from claimcurve._compat.steady_forecast.process_variance import MonthlyNoise, monthly_noise, unit_noise
from claimcurve.errors import NotEstimableError
from claimcurve.stats.exposure import Exposure, cut_off_delays
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import OTHER, RARE
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by, with_total

_OBSERVED_SHARE = 0.02  # of the units that reach an age, seen there before the data are trusted over the model
_TOTAL, _LATE = -2, -1  # the rows of the exposure to come that follow the months'


@dataclass(frozen=True)
class Method:
    """How to forecast, today or at a past cut-off."""

    horizon: float  # steps past as_of, for units with no age limit
    min_claims: int
    max_modes: int
    fit: Callable[[Exposure], ProductModel | None]  # called only where a model is needed; None where none fits

    def known_at(self, history: Exposure, step: int) -> Exposure:
        """The data of an earlier calendar step, with the modes pooled by their claims up to then."""
        fleet = history.fleet.known_at(step)
        claims = sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes))
        rank = np.argsort(np.lexsort((np.array(fleet.modes), -claims)))
        return Exposure(fleet.pooled(rank < self.max_modes, OTHER), history.gaps)


@dataclass(frozen=True)
class Forecast:
    """`claims` and `cost` are modes × months, with the totals as one more row and one more column."""

    modes: tuple[str, ...]
    months: Ints
    claims: Prediction
    cost: Prediction | None
    costs: ClaimCosts | None
    unreported: Floats  # by mode: of the claims to come, those that have occurred already
    extrapolated: Floats  # by mode: those that come from the model
    model: ProductModel | None  # as used; a steady one has no `oldest_age`
    drift: float  # ln of recent claims over those expected, where that is more than chance
    batch_error: float  # relative to the total: the standard error that differences between batches add
    cut_off_delays: bool  # whether the records are too young to show the longest delays
    cover: Cover
    rate: Floats  # modes × ages: claims per unit under the highest usage limit
    worth: Floats  # usage classes × ages: claims per unit relative to that

    def lifetime_claims(self, sold_after: int) -> Floats:
        """By mode: all the claims, past and future, that are expected of the units sold after a calendar step."""
        return self.rate @ (self.worth * self.cover.units_by_age(self.cover.lots.start > sold_after)).sum(axis=0)


def forecast(exposure: Exposure, method: Method, through: int | None = None) -> Forecast:
    """Forecast to the last report, or to the end of the month `through`."""
    cover = Cover.of(exposure, method.horizon)
    if not len(exposure.fleet.claims.age):
        raise NotEstimableError("There are no claims yet to forecast from.")
    model = method.fit(exposure) if len(cover.usage_limits) > 1 else None
    worth = class_worth(model, cover.usage_limits, cover.ages)
    schedule = cover.schedule(worth, through)
    observed = schedule.in_hand >= _OBSERVED_SHARE * (worth * cover.units_by_age()).sum(axis=0)
    to_come = np.vstack([with_total(schedule.ahead), schedule.late])
    if not schedule.in_hand.any():
        raise NotEstimableError("No unit was in cover while claims were recorded: check recording_gaps.")

    needs_model = bool((to_come[_TOTAL] * ~observed).any())
    if needs_model and len(cover.usage_limits) == 1:
        model = method.fit(exposure)
    fleet = _pooled(exposure.fleet, method.min_claims, model)
    claims = _by_mode_and_age(fleet, cover.ages)
    if needs_model:
        model = _for_modes(model, fleet.modes, claims, schedule.in_hand)
        tail = extrapolate(model, float(cover.usage_limits[-1]), claims, schedule.in_hand, observed, to_come)
    else:
        nothing = np.zeros((len(claims), len(to_come)))
        tail = Extrapolation(np.zeros_like(claims), Estimate(nothing, nothing[None], nothing[None]))
    return _combined(fleet, _Parts(cover, schedule, worth, observed, to_come, claims, tail), model)


def _pooled(fleet: Fleet, min_claims: int, model: ProductModel | None) -> Fleet:
    if model is None:
        return fleet.pooled(sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes)) >= min_claims, RARE)
    fitted = {mode.name for mode in model.modes}
    return fleet.pooled(np.array([mode in fitted for mode in fleet.modes]), RARE)


def _by_mode_and_age(fleet: Fleet, ages: int) -> Floats:
    cell = fleet.claims.mode * ages + fleet.claims.age.astype(np.int64)
    return sum_by(cell, fleet.claims.weight, len(fleet.modes) * ages).reshape(-1, ages)


def _for_modes(model: ProductModel | None, modes: tuple[str, ...], claims: Floats, in_hand: Floats) -> ProductModel:
    """The model with exactly these modes in this order; one that it lacks runs at its mean rate so far."""
    steady = steady_model(modes, claims.sum(axis=1), float(in_hand.sum()))
    if model is None:
        return steady
    fitted = {mode.name: mode for mode in model.modes}
    return replace(model, modes=tuple(fitted.get(mode.name, mode) for mode in steady.modes))


@dataclass(frozen=True)
class _Parts:
    cover: Cover
    schedule: Schedule
    worth: Floats
    observed: Flags
    to_come: Floats  # rows × ages: each month, their total, and the part of it that is only late
    claims: Floats  # modes × ages
    tail: Extrapolation


def _combined(fleet: Fleet, parts: _Parts, model: ProductModel | None) -> Forecast:
    schedule, tail, age = parts.schedule, parts.tail.claims, fleet.claims.age.astype(np.int64)
    per_claim = ratio(parts.observed.astype(np.float64), schedule.in_hand)
    stands_for = parts.to_come * per_claim
    mean = parts.claims @ stands_for.T + tail.values
    total, modelled = float(mean[:, _TOTAL].sum()), float(tail.values[:, _TOTAL].sum())
    if tail.total_variance[_TOTAL] > total**2:
        raise NotEstimableError(
            f"The claims are too few or too young: {modelled / total:.0%} of the forecast would lie beyond the ages "
            "observed, with an error larger than the whole. It needs more claims, or usage readings under a usage "
            "limit, or a shorter reserve.horizon where there is no age limit."
        )

    rate = parts.claims * per_claim + parts.tail.rate
    noise = monthly_noise(fleet, parts.claims @ (schedule.recent * per_claim), parts.observed[age])
    hidden = cut_off_delays(parts.cover.exposure)
    units = unit_noise(parts.cover, schedule, parts.worth * rate.sum(axis=0), stands_for[_TOTAL], modelled)
    of_total = units.of_units + units.of_batches + (hidden * (total + parts.claims.sum())) ** 2
    errors = _Errors(
        mean=mean,
        independent=mean + parts.claims @ np.square(stands_for).T,
        tail=tail,
        relative=_relative_variance(noise, with_total(mean)) + (of_total / total**2 if total else 0.0),
        one_more=ratio((parts.to_come * stands_for).sum(axis=1), parts.to_come.sum(axis=1)),
    )
    costs = claim_costs(fleet.claims, len(mean), stands_for[_TOTAL, age]) if fleet.has_costs else None
    columns = np.s_[:, :_LATE]
    return Forecast(
        modes=fleet.modes,
        months=schedule.months,
        claims=errors.prediction(None)[columns],
        cost=None if costs is None else errors.prediction(costs)[columns],
        costs=costs,
        unreported=mean[:, _LATE],
        extrapolated=tail.values[:, _TOTAL],
        model=model,
        drift=float(noise.drift[-1]),
        batch_error=units.of_batches**0.5 / total if total else 0.0,
        cut_off_delays=hidden > 0,
        cover=parts.cover,
        rate=rate,
        worth=parts.worth,
    )


def _relative_variance(noise: MonthlyNoise, mean: Floats) -> Floats:
    """Monthly shocks strike both the past and the future, and average out over many months; a drift does not."""
    unaveraged = np.ones_like(mean)
    unaveraged[:, _TOTAL] = ratio(np.square(mean[:, :_TOTAL]).sum(axis=1), mean[:, _TOTAL] ** 2)
    return noise.shock[:, None] * (unaveraged + 1 / noise.months) + noise.drift[:, None] ** 2


@dataclass(frozen=True)
class _Errors:
    """The sources of error in the counts, modes × rows of the exposure to come."""

    mean: Floats
    independent: Floats  # variance from chance, in the claims to come and in those that the rates rest on
    tail: Estimate
    relative: Floats  # variance over the squared mean, with a last row for all modes
    one_more: Floats

    def prediction(self, costs: ClaimCosts | None) -> Prediction:
        """Of the count, or of the cost."""
        value = np.ones((len(self.mean), 1)) if costs is None else costs.mean[:, None]
        mean, tail = with_total(self.mean * value), self.tail.times(value)
        independent = self.independent * value**2
        if costs is not None:
            independent += self.mean * costs.variance[:, None] + self.mean**2 * costs.mean_variance[:, None]
        variance = with_total(independent) + np.vstack([tail.variance, tail.total_variance]) + self.relative * mean**2
        typical = np.append(value, ratio(mean[-1, _TOTAL], self.mean[:, _TOTAL].sum(), value.max(initial=1.0)))[:, None]
        return Prediction(mean, variance, self.one_more * typical, typical if costs else None)
