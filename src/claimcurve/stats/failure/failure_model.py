"""The one model of a product's claims, which the forecast, the reserve and the prices all ask."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.priors import BORROWING, CURVES, RATES
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.costs import claim_costs
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.age_curves import Clock, claims_by_band
from claimcurve.stats.failure.averaging import FORERUNNER
from claimcurve.stats.failure.exits import (
    OtherExits,
    fit_other_exits,
    pairs_by_chance,
    survival,
    terminal_claims,
    with_unstated_ends,
)
from claimcurve.stats.failure.frame import Frame, Series
from claimcurve.stats.failure.inflation import Inflation, at_todays_prices
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.rate_model import RateModel, fit_rates, fit_shared_effects
from claimcurve.stats.failure.severity import Severity, fit_severity, with_borrowed_costs
from claimcurve.stats.failure.terms import CALENDAR, Change, is_too_recent, months_from_now
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.intensity.frailty import repeat_pairs
from claimcurve.stats.labels import RARE, folded
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.numerics.spreading import each_of


@dataclass(frozen=True)
class ModeRates:
    name: str
    claims: float  # in hand
    clock: Clock
    terminal_share: float  # of its claims, those that end their units
    severity: Severity | None
    extrapolation_sd: float  # of the Weibull shape beyond the data
    rates: RateModel


@dataclass(frozen=True)
class CredibilityBlend:
    """How far the rates after as_of are moved toward the plain rate of the last twelve months."""

    weight: float = 0.0
    gap: float = 0.0  # the log of that rate over the model's for the next twelve

    @property
    def variance(self) -> float:
        return self.weight * (1 - self.weight) * self.gap**2


@dataclass(frozen=True)
class FailureModel:
    frame: Frame
    modes: tuple[ModeRates, ...]
    shared: RateModel | None  # effects that the modes have in common, and that none showed alone
    exits: OtherExits | None
    changes: Sequence[Change]
    has_unstated_ends: bool
    claims: Floats  # in hand, in each cell of the table
    blend: CredibilityBlend = CredibilityBlend()
    inflation: Inflation = field(default_factory=Inflation)
    base: Limits = field(default_factory=Limits)  # past these, a claim is under extended cover
    others: tuple["FailureModel", ...] = ()  # the models of the modes under other covers
    shared_converged: bool = True

    @property
    def parts(self) -> tuple["FailureModel", ...]:
        """A model for each cover. All else here is of the first alone."""
        return (self, *self.others)

    @property
    def every_mode(self) -> list[ModeRates]:
        return [mode for part in self.parts for mode in part.modes]

    @property
    def table(self) -> LexisTable:
        return self.frame.table

    @cached_property
    def _shared_rates(self) -> Floats:
        blended = np.exp(self.blend.weight * self.blend.gap * (self.table.cells.period >= self.table.past))
        return blended if self.shared is None else blended * self.shared.rates(self.frame)

    def claim_rates(self, mode: ModeRates) -> Floats:
        """Claims per unit-step, in each cell of the table."""
        return mode.rates.rates(self.frame) * self._shared_rates

    def claim_costs(self, mode: ModeRates) -> Floats:
        """The mean cost of a claim, in each cell of the table; NaN where the claims have no costs."""
        cells = self.table.cells
        if mode.severity is None:
            return np.full(len(cells.band), np.nan)
        level = self.inflation.level(months_from_now(self.table) / 12)[cells.period]
        return mode.severity.by_band[cells.band] * mode.severity.by_period.take(cells.period, mode="clip") * level

    def extended_share(self, mode: ModeRates) -> Floats:
        """Of each cell's claims, the share that only units' own longer limits cover."""
        table, frame = self.table, self.frame
        in_age = np.clip((np.floor(self.base.age) + 1 - table.age_edges[:-1]) / np.diff(table.age_edges), 0, 1)
        base, *own = (
            mode.rates.curve @ claims_by_band(mode.clock.spans(table.band_limits, limit), frame.oldest)
            for limit in (self.base.usage, *table.usage_limits)
        )
        in_usage = np.clip(ratio(base, np.array(own), 1.0), 0, 1)
        return 1 - (in_age * in_usage)[frame.usage_class, table.cells.band]

    @property
    def usage_rate(self) -> Distribution | None:
        return self.modes[0].clock.usage_rate

    @property
    def has_borrowed(self) -> bool:
        return any(FORERUNNER in mode.rates.families for mode in self.every_mode)

    @property
    def has_costs(self) -> bool:
        return all(mode.severity for mode in self.modes)

    @cached_property
    def exit_rates(self) -> Floats:
        return np.zeros(len(self.frame.exposure)) if self.exits is None else self.exits.rates.rates(self.exits.frame)

    @cached_property
    def terminal_rates(self) -> Floats:
        ending = (mode.terminal_share * self.claim_rates(mode) for mode in self.modes if mode.terminal_share)
        return sum(ending, np.zeros(len(self.frame.exposure)))

    @cached_property
    def to_come(self) -> Floats:
        """Each cell's unit-steps whose claims are still to be reported, once the fleet has shrunk."""
        return self.table.cells.to_come * survival(self.table, self.terminal_rates, self.exit_rates)


@dataclass(frozen=True)
class Assumptions:
    """What is stated about a product, as against what its data show."""

    horizon: float  # steps past as_of, for units with no age limit
    min_claims: int = 20
    changes: Sequence[Change] = ()
    inflation: float | Literal["fitted"] | None = None
    contract: Contract = field(default_factory=Contract)


def fit_failure_model(
    exposure: Exposure,
    assumptions: Assumptions,
    usage_rate: Distribution | None,
    intensities: Mapping[str, Intensity],
    forerunner: Sequence[UnitCurve] = (),
    inflation: Inflation | None = None,
) -> FailureModel:
    """`intensities` say how each mode depends on usage. A `forerunner` lends its curves to modes of the same names."""
    ended = with_unstated_ends(exposure.fleet)
    table = LexisTable.of(exposure if ended is exposure.fleet else exposure.of_part(ended), assumptions.horizon)
    borrowed_curves = {folded(curve.name): curve for curve in forerunner}
    fleet = _with_modes(ended, assumptions, [curve.name for curve in borrowed_curves.values()])
    if not fleet.modes:
        raise NotEstimableError("There are no claims yet to forecast from.")
    if not table.cells.in_hand.any():
        raise NotEstimableError("No unit was in cover while claims were recorded: check recording_gaps.")

    inflation = inflation or Inflation()
    claims, size = at_todays_prices(fleet, inflation), len(table.cells.in_hand)
    cell = table.cells_of(claims.unit, claims.age)
    totals = sum_by(cell, claims.weight, size + 1)[:size]
    frame = Frame(table, table.cells.in_hand, _immature(table, totals))
    is_terminal, pairs = terminal_claims(fleet), repeat_pairs(fleet)[1:]
    costs = claim_costs(claims, claims.mode, len(fleet.modes))

    lacks_usage = usage_rate is None and np.isfinite(table.usage_limits).any()
    extrapolation_sd = CURVES.extrapolation_sd_without_usage if lacks_usage else CURVES.extrapolation_sd
    modes, every_series = [], []
    for place, (name, rows) in enumerate(zip(fleet.modes, fleet.mode_rows, strict=True)):
        own, curve = claims.take(rows), borrowed_curves.get(folded(name))
        counts, count = sum_by(cell[rows], own.weight, size + 1)[:size], float(own.weight.sum())
        terminal_share = (
            float(own.weight @ is_terminal[rows]) / count if count else curve.terminal_share if curve else 0.0
        )
        clock = curve.clock(usage_rate) if curve else Clock.of(intensities.get(name), usage_rate)
        changes = [each for each in assumptions.changes if each.concerns(name) and each.is_measurable(table)]
        series = _with_repeats(frame, Series(counts, clock, changes=changes), pairs[place], terminal_share)
        if curve:
            series = replace(series, borrowed=(borrowed := _borrowed_rates(frame, curve, clock)))
            if not count and len(claims.age) and borrowed @ frame.by_class.sum(axis=0) > BORROWING.absent_claims:
                continue
        severity = fit_severity(frame, own, cell[rows], costs[place]) if count and fleet.has_costs else None
        if curve and curve.cost and (fleet.has_costs or not len(claims.age)):
            band, by_band = np.append(table.cells.band, 0)[cell[rows]], curve.at(curve.cost, table.band_limits)
            severity = with_borrowed_costs(severity, own, band, by_band, costs[place])
        mode_sd = math.sqrt(extrapolation_sd**2 + CURVES.variance_of_few / (count + CURVES.claims_of_none))
        modes.append(partial(ModeRates, name, count, clock, terminal_share, severity, mode_sd))
        every_series.append(series)

    sums = replace(frame, table=table.without_units())
    rates = each_of(partial(fit_rates, sums), every_series)
    expected = sum(each.rates(frame) for each in rates) * frame.exposure
    shared, shared_converged = None, True
    try:
        if len(modes) > 1 and totals.sum() >= MINIMUM.claims_for_shared_effects:
            shared = fit_shared_effects(sums, totals, expected)
    except NotConvergedError:
        shared_converged = False
    return FailureModel(
        frame,
        tuple(mode(each) for mode, each in zip(modes, rates, strict=True)),
        shared,
        fit_other_exits(table),
        assumptions.changes,
        ended is not exposure.fleet,
        totals,
        inflation=inflation,
        base=assumptions.contract.limits,
        shared_converged=shared_converged,
    )


def _with_modes(fleet: Fleet, assumptions: Assumptions, borrowed_curves: list[str]) -> Fleet:
    """Rare modes are pooled, unless a change names them. So are not a forerunner's, even those not seen yet."""
    claims = sum_by(fleet.claims.mode, fleet.claims.weight, len(fleet.modes))
    named = set(map(folded, borrowed_curves)).union(*(change.modes or () for change in assumptions.changes))
    is_named = np.array([folded(name) in named for name in fleet.modes], dtype=bool)
    fleet = fleet.pooled((claims >= assumptions.min_claims) | (is_named & (claims > 0)), RARE)
    names = fleet.modes[: fleet.claims.mode.max(initial=-1) + 1]
    seen = set(map(folded, names))
    return replace(fleet, modes=(*names, *(name for name in borrowed_curves if folded(name) not in seen)))


def _with_repeats(frame: Frame, series: Series, pairs: float, terminal_share: float) -> Series:
    table = frame.table
    fleet = table.exposure.fleet
    if not fleet.identified:
        return replace(series, frailty=RATES.counted_frailty)
    if terminal_share > 0.5:  # most claims end their units, so repeats say nothing
        return series
    rate = ratio(sum_by(table.cells.band, series.counts, table.shape[0]), frame.by_class.sum(axis=0))
    by_age = np.repeat(rate, np.diff(table.age_edges))[: len(fleet.by_age.points)]
    by_chance = pairs_by_chance(fleet, by_age, series.counts.sum())
    frailty = (pairs + RATES.pairs_without_frailty) / (by_chance + RATES.pairs_without_frailty) - 1
    return replace(series, repeats=(pairs, by_chance), frailty=max(frailty, 0))


def _borrowed_rates(frame: Frame, curve: UnitCurve, clock: Clock) -> Floats:
    table = frame.table
    claims = curve.claims_by_band(table.band_limits, clock.usage_rate, table.usage_limits[frame.usual_class])
    return claims * curve.latest / np.diff(table.age_edges)


def _immature(table: LexisTable, counts: Floats) -> Flags | None:
    """With no report dates, a sharp fall at the very end is claims that are still on their way, and not a cure."""
    claims, exposure = (
        sum_by(table.cells.period, each, table.shape[CALENDAR]) for each in (counts, table.cells.in_hand)
    )
    is_recent = is_too_recent(table) & (exposure > 0)
    if table.exposure.reported is not None or not is_recent.any():
        return None
    first = int(is_recent.argmax())
    before, last = slice(max(first - JUDGEMENT.months_before_immature, 0), first), np.flatnonzero(is_recent)[-2:]
    rate = ratio(claims[before].sum(), exposure[before].sum())
    for periods in (last[-1:], last):
        expected = rate * exposure[periods].sum()
        is_clear = expected - claims[periods].sum() > JUDGEMENT.clear_score * np.sqrt(expected)
        if is_clear and claims[periods].sum() < JUDGEMENT.immature_rate * expected:
            return is_recent
    return None
