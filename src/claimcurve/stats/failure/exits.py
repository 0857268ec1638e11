"""How units leave the fleet: ended by a claim, or for any other reason."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.failure.frame import Frame, Series
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.failure.rate_model import RateModel, fit_rates
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Flags, Floats, closes_run, opens_run, ratio, sum_by


@dataclass(frozen=True)
class OtherExits:
    frame: Frame
    rates: RateModel
    count: float


def terminal_claims(fleet: Fleet) -> Flags:
    """The claims with which their units' service ended."""
    claims = fleet.claims
    is_last = closes_run(claims.unit)
    return is_last & (fleet.units.end_age[claims.unit] - claims.age <= JUDGEMENT.days_to_end) & fleet.identified


def pairs_by_chance(fleet: Fleet, per_unit: Floats, claims: float) -> float:
    """The ordered pairs of claims on one unit that a Poisson process would give. `per_unit` is the rate at each age."""
    first, last, units = fleet.by_age.windows
    upto = np.append(0.0, np.cumsum(per_unit))
    expected = upto[last + 1] - upto[first]
    return float(units @ expected**2 * ratio(np.array(claims), units @ expected) ** 2)


def with_unstated_ends(fleet: Fleet) -> Fleet:
    """Where no unit has ever claimed twice, though many should have, a claim ends its unit, end_date or not."""
    claims, units = fleet.claims, fleet.units
    if not fleet.identified or not len(claims.age) or not opens_run(claims.unit).all() or terminal_claims(fleet).any():
        return fleet
    axis = fleet.by_age
    per_unit = ratio(sum_by(axis.claim_point, claims.weight, len(axis.points)), axis.at_risk)
    if pairs_by_chance(fleet, per_unit, claims.weight.sum()) < 2 * JUDGEMENT.repeats_missed:
        return fleet
    end_age = np.array(units.end_age)
    end_age[claims.unit] = claims.age
    return replace(fleet, units=replace(units, end_age=end_age, exit=np.minimum(units.exit, end_age)))


def fit_other_exits(table: LexisTable) -> OtherExits | None:
    """None where no unit has left, or where most that remain have their end_date already."""
    fleet, calendar = table.exposure.fleet, calendar_of(table.exposure.fleet)
    units = fleet.units
    has_left = (units.end_age <= units.exit) & (units.end_age < units.age_limit) & (units.exit >= units.entry)
    if not has_left.any():
        return None
    is_terminal = terminal_claims(fleet)
    has_left[fleet.claims.unit[is_terminal]] = False
    remaining = units.weight * (units.start + np.minimum(units.end_age, units.age_limit) > calendar.as_of)
    if not has_left.any() or 2 * remaining @ np.isfinite(units.end_age) >= remaining.sum():
        return None
    exposure = table.cells.observed
    if is_terminal.sum() > JUDGEMENT.terminal_share * len(is_terminal):
        # A recent end may be that of a claim that is not reported yet.
        reported = table.exposure.reported_within(calendar.as_of + 1 - table.period_edges[1:])
        exposure = exposure * (reported > JUDGEMENT.reported_for_exits)[table.cells.period]
    rows = np.flatnonzero(has_left)
    counts = sum_by(table.cells_of(rows, units.end_age[rows]), units.weight[rows], len(exposure) + 1)[:-1]
    if not counts @ (exposure > 0):
        return None
    frame = Frame(table, exposure)
    return OtherExits(frame, fit_rates(frame, Series(counts)), float(counts.sum()))


def survival(table: LexisTable, by_claims: Floats, by_others: Floats) -> Floats:
    """For each cell, the share of its exposure to come that is left once units have gone at these rates."""
    cells, periods = table.cells, table.shape[-1] - table.past
    ahead = np.flatnonzero(cells.period >= table.past)
    hazard = (by_claims + by_others * ~table.cohorts.has_end[cells.cohort])[ahead]
    slot, size = cells.cohort[ahead] * periods + cells.period[ahead] - table.past, len(table.cohorts.units) * periods
    mean = ratio(sum_by(slot, hazard * cells.to_come[ahead], size), sum_by(slot, cells.to_come[ahead], size))
    within = mean.reshape(-1, periods) * np.diff(table.period_edges[table.past :])
    left = np.exp(within - np.cumsum(within, axis=1)) * ratio(-np.expm1(-within), within, 1.0)
    shares = np.ones(len(cells.period))
    shares[ahead] = left.ravel()[slot]
    return shares
