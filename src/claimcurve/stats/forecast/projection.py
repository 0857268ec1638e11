"""Claims and costs still to be reported on the units in service, with prediction intervals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtri

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.priors import FORECAST
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.exposure import cut_off_delays
from claimcurve.stats.failure.failure_model import FailureModel, Mode, ModeRates, Piece
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.rate_model import RateModel
from claimcurve.stats.failure.terms import AGE, CALENDAR, months_from_now
from claimcurve.stats.forecast.drift import co_movement, drift_sd
from claimcurve.stats.months import last_steps, last_whole_month
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio, sum_by


@dataclass(frozen=True)
class Predicted:
    """Arrays of one shape. `variance` is the process risk, and `error` the parameter risk: that of the mean's log."""

    mean: Floats
    variance: Floats
    error: Floats
    is_count: bool = False
    ceiling: float = np.inf
    shared: float = 0.0  # the part of the grand total's standard error that comes from moves of the calendar and prices

    def __getitem__(self, place: Any) -> "Predicted":
        return replace(self, mean=self.mean[place], variance=self.variance[place], error=self.error[place])

    @np.errstate(divide="ignore")
    def bounds(self, confidence: float) -> tuple[Floats, Floats]:
        """The two risks add in squares on the log scale, on which real fleets err about as far up as down."""
        mean, tail = self.mean, (1 - confidence) / 2
        half_width = ndtri(1 - tail) * np.minimum(self.error, FORECAST.widest_sd)
        lower = np.minimum(process_quantile(mean, self.variance, tail, self.is_count), mean)
        upper = np.maximum(process_quantile(mean, self.variance, 1 - tail, self.is_count), mean)
        lower = mean * np.exp(-np.hypot(np.log(ratio(lower, mean, 1.0)), half_width))
        upper = np.where(mean > 0, mean * np.exp(np.hypot(np.log(ratio(upper, mean, 1.0)), half_width)), upper)
        if self.is_count:
            lower, upper = np.rint(lower), np.rint(upper)
        return np.minimum(lower, mean), np.maximum(np.minimum(upper, self.ceiling), mean)


def process_quantile(mean: Floats, variance: Floats, share: float, is_count: bool) -> Floats:
    """Of a gamma distribution; for a count, of one shifted to a negative binomial's skewness, and rounded."""
    scale = np.maximum(ratio(variance, mean) - 0.5, 0.5) if is_count else ratio(variance, mean)
    shape = ratio(variance, scale**2)
    standard, is_needed = np.zeros(shape.shape), np.array(shape > 0)
    if is_count:
        # Most counts of rare parts round to 0. Cantelli's inequality, or else the chance of a 0, tells that sooner.
        is_needed &= share * variance >= (1 - share) * np.maximum(0.5 - mean, 0) ** 2
        below_half = np.maximum(shape + (0.5 - mean) / scale, 0)
        is_needed[is_needed] = gammainc(shape[is_needed], below_half[is_needed]) <= share
    standard[is_needed] = gammaincinv(shape[is_needed], share)
    quantile = np.where(shape > 0, mean + scale * (standard - shape), mean)
    return np.maximum(np.rint(quantile) if is_count else quantile, 0.0)


@dataclass(frozen=True)
class Projection:
    """`claims` and `cost` are modes × months of reporting, with the totals as one more row and one more column."""

    model: FailureModel
    months: Ints
    claims: Predicted
    cost: Predicted | None
    unreported: float  # of the claims to come, those that have occurred already
    unreported_cost: float
    extrapolated: float  # those at ages that too few units have reached

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(row.name for row in self.model.every_row)


Share = Callable[[FailureModel, ModeRates], Floats]


def project(model: FailureModel, through: int | None = None, share: Share | None = None) -> Projection:
    """To the last report, or to the end of the month `through`. `share` takes only a part of each cell's claims."""
    first, *others = parts = [_projected(part, through, share) for part in model.parts]
    if not others:
        return first
    months, costs = max((part.months for part in parts), key=len), [part.cost for part in parts if part.cost]
    return Projection(
        model,
        months,
        _stacked([part.claims for part in parts], len(months)),
        _stacked(costs, len(months)) if len(costs) == len(parts) else None,
        *np.sum([(part.unreported, part.unreported_cost, part.extrapolated) for part in parts], axis=0).tolist(),
    )


def claims_through(model: FailureModel, through: int) -> Predicted:
    """All modes' claims that are reported by the end of a month. It spares the work of their rows."""
    parts = [replace(part, row_of={}, others=()) for part in model.parts]
    return project(replace(parts[0], others=tuple(parts[1:])), through).claims[-1:, -1]


def _stacked(parts: list[Predicted], months: int) -> Predicted:
    """The modes of several covers as one forecast. They share units, delays and usage rates, so they err alike."""

    arrays = [np.array([part.mean, part.variance, part.error]) for part in parts]
    arrays = [np.insert(each, [-1] * (months + 1 - each.shape[-1]), 0, axis=-1) for each in arrays]
    means, variances, errors = np.stack([each[:, -1] for each in arrays], axis=1)
    alike, sds = FORECAST.cover_correlation, means * errors
    of_total = alike * sds.sum(axis=0) ** 2 + (1 - alike) * np.square(sds).sum(axis=0)
    total = np.array([means.sum(axis=0), variances.sum(axis=0), ratio(np.sqrt(of_total), means.sum(axis=0))])
    mean, variance, error = np.concatenate([*(each[:, :-1] for each in arrays), total[:, None]], axis=1)
    return Predicted(mean, variance, error, parts[0].is_count, shared=sum(part.shared for part in parts))


def _projected(model: FailureModel, through: int | None, share: Share | None) -> Projection:
    table = model.table
    months, reporting = _reporting(table, through)
    by_mode = [model.claim_rates(mode) * model.to_come * (share(model, mode) if share else 1) for mode in model.modes]
    prices = [model.claim_costs(mode) for mode in model.modes] if model.has_costs else None
    claims = _predicted(model, reporting, by_mode, None, model.rows)
    is_late = (table.cells.period < table.past) & (table.exposure.reported is not None)
    reported = reporting[table.cells.period, -1]
    is_beyond = table.band_limits[table.cells.band] >= model.frame.oldest
    total = np.sum(by_mode, axis=0) * reported
    oldest = [mode.defect.oldest if mode.defect else model.frame.oldest for mode in model.modes]
    extrapolated = np.sum(by_mode * (table.band_limits[table.cells.band] >= np.array(oldest)[:, None]), 0) @ reported
    cost = np.sum(np.multiply(by_mode, prices or np.nan), axis=0)
    if share is None:
        _check_extrapolation(model, claims[-1, -1], total @ is_beyond, model.to_come @ reported)
    return Projection(
        model,
        months,
        claims,
        cost=None if prices is None else _predicted(model, reporting, by_mode, prices, model.rows),
        unreported=float(total @ is_late),
        unreported_cost=float(cost @ (reported * is_late)),
        extrapolated=float(extrapolated),
    )


def claims_in(model: FailureModel, periods: Flags) -> Predicted:
    """All modes' claims that are still to come and that occur in these periods."""
    by_mode = [model.claim_rates(mode) * model.to_come for mode in model.modes]
    return _predicted(model, periods[:, None].astype(np.float64), by_mode, None)[-1, 0]


def cost_in(model: FailureModel, mode: Mode, cells: Flags | bool) -> Predicted:
    """What one mode, or a sum of several, is still to cost in these cells of the table."""
    by_mode = [model.claim_rates(each) * model.to_come * cells for each in model.modes]
    prices = [model.claim_costs(each) for each in model.modes]
    return _predicted(model, np.ones((model.table.shape[CALENDAR], 1)), by_mode, prices, [mode])[0, 0]


def cost_errors(model: FailureModel) -> Floats:
    """Of the log of what each row is still to cost, and then all of them."""
    errors = []
    for part in model.parts:
        by_mode = [part.claim_rates(each) * part.to_come for each in part.modes]
        prices = [part.claim_costs(each) for each in part.modes] if part.has_costs else None
        errors.append(
            _predicted(part, np.ones((part.table.shape[CALENDAR], 1)), by_mode, prices, part.rows).error[:, 0]
        )
    return np.concatenate([*(each[:-1] for each in errors), errors[0][-1:]])


def claims_within(model: FailureModel, windows: Floats) -> Predicted:
    """Modes and their total × windows. `windows` has the share of each month after as_of that lies in each."""
    parts = []
    for part in model.parts:
        past, periods = part.table.past, part.table.shape[CALENDAR]
        by_mode = [part.claim_rates(mode) * part.to_come for mode in part.modes]
        parts.append(_predicted(part, np.pad(windows, ((past, periods), (0, 0)))[:periods], by_mode, None))
    return _stacked(parts, windows.shape[1] - 1) if model.others else parts[0]


def _reporting(table: LexisTable, through: int | None) -> tuple[Ints, Floats]:
    """Periods × months, and their total: when the claims of each period that are still to come get reported."""
    calendar, exposure = table.calendar, table.exposure
    longest = 0 if exposure.reported is None else len(exposure.reported) - 1
    units, this_month = exposure.fleet.units, last_whole_month(calendar) + 1
    is_to_the_end = through is None
    if through is None:
        last_period = table.cells.period[table.cells.to_come > 0].max(initial=0)
        last_failure = min(
            (units.start + np.minimum(units.age_limit, units.end_age)).max(), table.period_edges[last_period + 1] - 1
        )
        through = int(calendar.months(np.array(int(last_failure) + longest)))
    months = np.arange(this_month, max(through, this_month) + 1)
    dates = np.arange(max(table.period_edges[0], calendar.as_of - longest), table.period_edges[-1])
    by_edge = exposure.reported_within(np.append(calendar.as_of, last_steps(calendar, months)) - dates[:, None])
    shares = np.column_stack([np.diff(by_edge, axis=1), 1 - by_edge[:, 0]]) * exposure.recorded_share(dates)[:, None]
    period = np.searchsorted(table.period_edges, dates, side="right") - 1
    opens = np.flatnonzero(np.diff(period, prepend=-1))
    sums = np.zeros((table.shape[CALENDAR], len(months) + 1))
    sums[period[opens]] = np.add.reduceat(shares, opens)
    reporting = ratio(sums[:, :-1], sums[:, -1:])
    if is_to_the_end:
        reporting = ratio(reporting, reporting.sum(axis=1, keepdims=True))  # cover ends within the last period
    reporting[sums[:, -1] <= 0, 0] = 1  # the claims of the months that a chart left blank are expected with its next
    return months, np.column_stack([reporting, reporting.sum(axis=1)])


class _Moments(NamedTuple):
    """Of some claims, or their cost, by month."""

    mean: Floats
    process: Floats
    variance: Floats  # of the mean, from the error of their own series
    gradient: Floats


def _moments(table: LexisTable, reporting: Floats, mode: ModeRates, claims: Floats, price: Floats | None) -> _Moments:
    amounts = claims if price is None else claims * price
    gradient = _gradient(table, amounts, reporting)
    by_band = gradient[:, : table.shape[AGE]]
    beyond = mode.extrapolation_sd * by_band @ mode.rates.log_extrapolation_ratio
    variance, spread = _variance(table, gradient, mode.rates) + beyond**2, mode.rates.dispersion
    if price is not None and mode.severity:
        variance += ((by_band @ mode.severity.covariance) * by_band).sum(axis=1)
        spread += mode.severity.spread
    squares = sum_by(table.cells.period, amounts if price is None else amounts * price, len(reporting))
    return _Moments(by_band.sum(axis=1), spread * squares @ reporting, variance, gradient)


def _predicted(
    model: FailureModel,
    reporting: Floats,
    by_mode: list[Floats],
    prices: list[Floats] | None,
    rows: list[Mode] | None = None,
) -> Predicted:
    """For each of the `rows`, or else for each series; and then for all. The members' errors cancel in their series."""
    table, places = model.table, {id(mode): place for place, mode in enumerate(model.modes)}
    of_series = [
        _moments(table, reporting, mode, by_mode[place], prices[place] if prices else None)
        for place, mode in enumerate(model.modes)
    ]

    def of_piece(piece: Piece) -> _Moments:
        place = places[id(piece.series)]
        if piece.is_whole:
            return of_series[place]
        price, error = prices[place] * piece.cost if prices else None, piece.error**2
        series = piece.series
        if prices and series.severity:
            error += piece.cost_spread / max(piece.claims, 1)
            series = replace(series, severity=replace(series.severity, spread=piece.cost_spread))
        own = _moments(table, reporting, series, by_mode[place] * piece.share, price)
        return own._replace(variance=own.variance + error * own.mean**2)

    sums = [[*map(of_piece, row.pieces)] for row in rows] if rows else [[each] for each in of_series]
    mean, process, variance, gradients = (
        np.array([np.sum([each[column] for each in own], axis=0) for own in (*sums, of_series)]) for column in range(4)
    )
    drifts = [_drift(table, own.gradient, mode.rates) for own, mode in zip(of_series, model.modes, strict=True)]
    together = co_movement(model) * (np.square(np.sum(drifts, axis=0)) - np.square(drifts).sum(axis=0))
    variance[-1] += together
    drifting = together + np.square(drifts).sum(axis=0)
    if model.shared is not None:
        drifting += _drift(table, gradients[-1], model.shared) ** 2
        variance += np.array([_variance(table, each, model.shared) for each in gradients])
    in_hand = sum(mode.claims for mode in model.modes)
    to_come = np.sum(by_mode, axis=0)
    hidden = cut_off_delays(table.exposure) * (1 + in_hand / max(to_come.sum(), 1e-9))
    relative = ratio(variance, mean**2) + np.log1p(hidden) ** 2 + _error_from_exits(model, to_come, reporting) ** 2
    relative += model.blend.variance
    if prices is None:
        return Predicted(mean, process, np.sqrt(relative), is_count=True, ceiling=_ceiling(model))
    of_prices = (model.inflation.error * _years_on(model, to_come, reporting)) ** 2
    shared = np.sqrt(drifting + (of_prices + model.blend.variance) * mean[-1] ** 2)[-1]
    return Predicted(mean, process, np.sqrt(relative + of_prices), shared=float(shared))


def _years_on(model: FailureModel, to_come: Floats, reporting: Floats) -> Floats:
    """From the mean date of the claims in hand to that of each month's."""
    years, period = months_from_now(model.table) / 12, model.table.cells.period
    claims = sum_by(period, to_come, len(years))
    so_far = ratio(model.claims @ years[period], model.claims.sum())
    return ratio((claims * years) @ reporting, claims @ reporting) - so_far


def _gradient(table: LexisTable, amounts: Floats, reporting: Floats) -> Floats:
    """Months × levels: how each month's sum of the cells' amounts moves with each log effect."""
    periods, period = table.shape[CALENDAR], table.cells.period
    by_age, by_build = (
        sum_by(period * size + level, amounts, periods * size).reshape(periods, size)
        for level, size in zip(table.levels[:CALENDAR], table.shape, strict=False)
    )
    return reporting.T @ np.hstack([by_age, by_build, np.diag(by_age.sum(axis=1)), np.zeros((periods, 1))])


def effects_variance(model: FailureModel, mode: ModeRates, gradient: Floats) -> Floats:
    """Of sums of one series' failures, from its own effects and the shared. `gradient` is sums × levels."""
    return np.sum([_variance(model.table, gradient, rates) for rates in (mode.rates, model.shared) if rates], axis=0)


def _variance(table: LexisTable, gradient: Floats, rates: RateModel) -> Floats:
    """That of the fit, with its drift after as_of rescaled. It can shrink no more than if all of it were drift."""
    fitted, scale = np.maximum(((gradient @ rates.covariance) * gradient).sum(axis=1), 0), rates.drift_factor**2
    if scale == 1:
        return fitted
    return np.maximum(fitted + (1 - 1 / scale) * _drift(table, gradient, rates) ** 2, min(scale, 1) * fitted)


def _drift(table: LexisTable, gradient: Floats, rates: RateModel) -> Floats:
    """The standard deviation that the calendar's moves after as_of add."""
    periods = table.shape[CALENDAR]
    ahead = gradient[:, -1 - periods : -1] * (np.arange(periods) >= table.past)
    return rates.drift_factor * drift_sd(ahead, rates.drifts)


def _error_from_exits(model: FailureModel, claims: Floats, reporting: Floats) -> Floats | float:
    """The log of the share that other exits take away, times the error of their rate."""
    if model.exits is None:
        return 0.0
    table, leaving = model.table, model.exit_rates * model.to_come
    exits, exposure, due = (sum_by(table.cells.period, x, len(reporting)) for x in (leaving, model.to_come, claims))
    hazard = ratio(exits, exposure) * np.diff(table.period_edges) * (np.arange(len(reporting)) >= table.past)
    lost = ratio((due * (np.cumsum(hazard) - hazard / 2)) @ reporting, due @ reporting)
    gradient = _gradient(table, leaving, np.ones((len(reporting), 1)))
    variance = _variance(table, gradient, model.exits.rates) + model.exits.rates.dispersion * leaving.sum()
    error = ratio(np.sqrt(variance), leaving.sum())
    return np.minimum(lost, 1) * np.minimum(error, FORECAST.widest_exit_sd)


def _ceiling(model: FailureModel) -> float:
    """Where every claim ends its unit, there can be no more claims than units."""
    if any(mode.terminal_share < 1 for mode in model.modes):
        return np.inf
    fleet = model.table.exposure.fleet
    return float(fleet.units.weight.sum() - fleet.claims.weight.sum())


def _check_extrapolation(model: FailureModel, total: Predicted, beyond: float, exposure: float) -> None:
    if not beyond > JUDGEMENT.extrapolated_share * total.mean:
        return
    so_far = max(sum(mode.claims for mode in model.modes), 1) / model.frame.exposure.sum()
    if total.error > JUDGEMENT.largest_error:
        raise NotEstimableError(
            f"The claims are too few or too young: {beyond / total.mean:.0%} of the forecast would lie beyond the ages "
            "observed, with an error larger than the whole. It needs more claims, or a forerunner named in `like`, or "
            "usage readings under a usage limit, or a shorter reserve.horizon where there is no age limit."
        )
    if total.mean > (most := JUDGEMENT.most_growth) * so_far * exposure and not model.has_borrowed:
        raise NotEstimableError(
            f"The claims are too few or too young: beyond the ages observed, the fitted rate grows over {most} "
            "times. Wait for more claims, or shorten reserve.horizon where there is no age limit."
        )
