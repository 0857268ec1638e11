"""From a fleet's claims to its failure model: the rates and the costs of each series, and what they share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.priors import BORROWING, CURVES, DEFECTS, RATES
from claimcurve.stats.constants.thresholds import JUDGEMENT, MINIMUM
from claimcurve.stats.contract import Contract
from claimcurve.stats.costs import ClaimCost, costs_of_sets
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.age_curves import Clock
from claimcurve.stats.failure.borrowing.defects import Defect, fit_defect, has_shown
from claimcurve.stats.failure.borrowing.grouping import rows_of_modes
from claimcurve.stats.failure.borrowing.planning import Intensities, Lent, Planned, plan_series
from claimcurve.stats.failure.exits import (
    fit_other_exits,
    pairs_by_chance,
    with_unstated_ends,
)
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates, NewDefect
from claimcurve.stats.failure.frame import Frame, Series
from claimcurve.stats.failure.inflation import Inflation, at_todays_prices
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.rate_model import RateModel, fit_rates, fit_shared_effects
from claimcurve.stats.failure.severity import Severity, fit_severity, with_borrowed_costs
from claimcurve.stats.failure.terms import CALENDAR, Change, is_too_recent
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.labels import folded
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio, sum_by
from claimcurve.stats.numerics.newton import NotConvergedError
from claimcurve.stats.numerics.spreading import each_of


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
    intensities: Intensities,
    lent: Lent,
    inflation: Inflation,
    is_shown: Flags,
    are_apart: bool = False,
) -> FailureModel:
    """Modes that are not `is_shown` share a row of the tables. With `are_apart`, no mode is fitted in a pool."""
    fleet = with_unstated_ends(exposure.fleet)
    table = LexisTable.of(exposure if fleet is exposure.fleet else exposure.of_part(fleet), assumptions.horizon)
    if not (len(fleet.claims.age) or lent.curves):
        raise NotEstimableError("There are no claims yet to forecast from.")
    if not table.cells.in_hand.any():
        raise NotEstimableError("No unit was in cover while claims were recorded: check recording_gaps.")

    claims, size = at_todays_prices(fleet, inflation), len(table.cells.in_hand)
    cell = table.cells_of(claims.unit, claims.age)
    totals = sum_by(cell, claims.weight, size + 1)[:size]
    frame = Frame(table, table.cells.in_hand, _immature(table, totals))
    priced = fleet if claims is fleet.claims else replace(fleet, claims=claims)
    planned = plan_series(frame, priced, cell, assumptions.changes, intensities, lent, are_apart)

    sums = replace(frame, table=table.without_units())
    prepared = _prepare(frame, fleet, planned, assumptions.changes, usage_rate)
    del claims, priced, cell, planned  # as large as the fleet, and the fits need only their sums
    rates = each_of(partial(_fitted, sums), [(series, defect) for _, series, defect in prepared])
    expected = sum(each.rates(frame) for each in rates) * frame.exposure
    shared, shared_converged = None, True
    try:
        if len(rates) > 1 and totals.sum() >= MINIMUM.claims_for_shared_effects:
            shared = fit_shared_effects(sums, totals, expected)
    except NotConvergedError:
        shared_converged = False
    modes = tuple(mode(rates=each) for (mode, *_), each in zip(prepared, rates, strict=True))
    return FailureModel(
        frame,
        modes,
        shared,
        fit_other_exits(table),
        assumptions.changes,
        fleet is not exposure.fleet,
        totals,
        _rows(fleet, modes, is_shown, assumptions, lent),
        inflation=inflation,
        base=assumptions.contract.limits,
        shared_converged=shared_converged,
    )


def _prepare(
    frame: Frame, fleet: Fleet, planned: list[Planned], changes: Sequence[Change], usage_rate: Distribution | None
) -> list[tuple[partial[ModeRates], Series, Defect | None]]:
    """For each series, all but its rates, and what those are fitted to."""
    table, size = frame.table, len(frame.exposure)
    lacks_usage = usage_rate is None and np.isfinite(table.usage_limits).any()
    extrapolation_sd = CURVES.extrapolation_sd_without_usage if lacks_usage else CURVES.extrapolation_sd
    prepared = []
    for each, cost in zip(planned, costs_of_sets([each.claims for each in planned]), strict=True):
        own, curve, defect = each.claims, each.curve, each.defect
        counts, count = sum_by(each.cell, own.weight, size + 1)[:size], float(own.weight.sum())
        terminal_share = float(own.weight @ each.is_terminal) / count if count else curve.terminal_share if curve else 0
        clock = curve.clock(usage_rate) if curve else Clock.of(each.intensity, usage_rate)
        seen = defect.confined(frame) if defect else frame
        concerned = [c for c in changes if c.concerns(each.members.names[0]) and c.is_measurable(seen.table)]
        concerned = [c for c in concerned if not defect or has_shown(c, seen, counts)]
        series = Series(counts, clock, changes=concerned, bend=each.bend, is_defect=defect is not None)
        if each.pairs is not None:
            series = _with_repeats(frame, series, each.pairs, terminal_share)
        if curve:
            series = replace(series, borrowed=(borrowed := _borrowed_rates(frame, curve, clock)))
            is_absent = borrowed @ frame.by_class.sum(axis=0) > BORROWING.absent_claims
            if not count and len(fleet.claims.age) and is_absent:
                continue
        severity = _severity(seen, fleet, each, cost)
        mode_sd = math.sqrt(extrapolation_sd**2 + CURVES.variance_of_few / (count + CURVES.claims_of_none))
        first = int(table.build_edges[np.argmax(defect.builds > defect.builds.max() / 2)]) if defect else 0
        new = NewDefect(defect.chance, first, seen.oldest, counts) if defect else None
        mode = partial(ModeRates, each.name, count, clock, terminal_share, severity, mode_sd, each.members, new)
        prepared.append((mode, series, defect))
    return prepared


def _severity(frame: Frame, fleet: Fleet, planned: Planned, cost: ClaimCost) -> Severity | None:
    """A pool's trend is that of its members' own costs, and not that of their mix."""
    own, curve, members, table = planned.claims, planned.curve, planned.members, frame.table
    if len(members.names) > 1:
        ratios = dict(zip(members.names, members.cost, strict=True))
        own = replace(own, cost=ratio(own.cost, np.array([ratios.get(name, 1) for name in fleet.modes])[own.mode]))
    severity = fit_severity(frame, own, planned.cell, cost) if len(own.mode) and fleet.has_costs else None
    if curve and curve.cost and (fleet.has_costs or not len(fleet.claims.age)):
        band, by_band = np.append(table.cells.band, 0)[planned.cell], curve.at(curve.cost, table.band_limits)
        severity = with_borrowed_costs(severity, own, band, by_band, cost)
    return severity


def _fitted(frame: Frame, job: tuple[Series, Defect | None]) -> RateModel:
    series, defect = job
    return fit_defect(frame, defect, series) if defect else fit_rates(frame, series)


def _rows(
    fleet: Fleet, modes: Sequence[ModeRates], is_shown: Flags, assumptions: Assumptions, lent: Lent
) -> dict[str, str]:
    """However rare, a mode has a row if a change names it, if it has a sure defect, or if a forerunner gives it one."""
    named = {folded(name) for curve in lent.curves for name in curve.modes}
    named |= {folded(mode.name) for mode in modes if mode.defect and mode.defect.chance > DEFECTS.sure}
    named = named.union(*(change.modes or () for change in assumptions.changes))
    fitted = dict.fromkeys(name for mode in modes for name in mode.members.names)
    names = list(dict.fromkeys([*fleet.modes, *fitted]))
    claims = sum_by(fleet.claims.mode, fleet.claims.weight, len(names))
    is_shown = np.append(is_shown, np.ones(len(names) - len(is_shown), dtype=bool))
    rows = rows_of_modes(names, claims, is_shown, assumptions.min_claims, named)
    return {name: row for name, row in rows.items() if name in fitted}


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
    claims = [curve.claims_by_band(table.band_limits, clock.usage_rate, limit) for limit in table.usage_limits]
    return (frame.class_mix * claims).sum(axis=0) * curve.latest / np.diff(table.age_edges)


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
