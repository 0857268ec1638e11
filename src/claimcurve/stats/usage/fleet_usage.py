"""A fleet with its usage: each unit placed among the rate cells, by its reading or by its chances."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.numerics.arrays import Floats, Ints, distinct, ratio, sum_by
from claimcurve.stats.usage.age_cells import AgeCells, UnitClasses
from claimcurve.stats.usage.grid import Grid, RatePosterior
from claimcurve.stats.usage.likelihood import UnreadGroups, UsageEvidence, units_beyond
from claimcurve.stats.usage.rate_cells import RateCells, ReadRates
from claimcurve.stats.usage.rates import RateFit, UsageRates, fit_usage_rates

_NONE_UNREAD = RatePosterior(np.zeros((0, 1)), np.ones((0, 1)))
_POINTS_IN_A_CELL = 8  # of age, at which the share in cover is taken
_CLAIMS_TO_SHARE_A_KIND = 12  # beyond which a likelihood by rate spans more than a float can
_FINENESS = (64, 160)  # the fewest and the most cells of rate


@dataclass(frozen=True)
class Usage:
    """Without readings that differ, `read` and `cells` are None, the grid has one rate, and `why_not` says why."""

    grid: Grid
    rates: UsageRates
    read: ReadRates | None = None
    cells: RateCells | None = None
    why_not: str = ""

    @property
    def fleet(self) -> Fleet:
        return self.grid.fleet

    @property
    def distribution(self) -> Distribution | None:
        return self.rates.fits[0].distribution if self.rates.fits else None

    @property
    def median_rate(self) -> float:
        return 1.0 if self.distribution is None else self.distribution.median

    @cached_property
    def units(self) -> Floats:
        """Classes × rates."""
        return self.grid.units.spread(self.rates.guess)

    def unread_mix(self, guess: RatePosterior) -> Floats:
        """Ages × rates, in proportion: the exposure from which come the claims of units that stay unread."""
        # Each claim tilts the posterior toward heavy users. Every form of intensity must make that tilt itself.
        return self.grid.claims.unread @ (guess.shares / guess.tilt)

    @property
    def units_read(self) -> float:
        return 0.0 if self.read is None else float(self.grid.units.read.sum())

    @cached_property
    def in_cover(self) -> Floats | None:
        """The chance that a unit at risk is under its usage limit, at each point of `fleet.by_age`."""
        classes, ages = self.grid.classes, self.fleet.by_age.points
        if np.isinf(classes.usage_limits).all():
            return np.ones(len(ages))
        if self.distribution is None:
            return None
        cell = self.grid.ages.cell_of(ages)
        # An age with no effective exposure takes the mix of the whole fleet.
        at_risk = np.where(classes.at_risk.any(axis=0), classes.at_risk, 1.0)
        covered = np.zeros(len(ages))
        for place, limit in enumerate(classes.usage_limits):
            by_rate = at_risk[classes.limit_of == place].T @ self.units[classes.limit_of == place]
            fastest = ratio(np.array(limit), ages, np.inf)
            if self.cells is None:
                covered += by_rate[cell, 0] * self.distribution.cdf(fastest)
            else:
                covered += _below(by_rate, cell, self.cells.position(fastest))
        return np.minimum(ratio(covered, (classes.units @ at_risk)[cell], 1.0), 1.0)


def fit_usage(exposure: Exposure, stated: Distribution | None = None, fineness: int | None = None) -> Usage:
    """`fineness` sets the number of cells. By default it grows with the claims, as their errors shrink."""
    fleet = exposure.fleet
    size = fineness or int(np.clip(7 * len(fleet.claims.age) ** 0.25, *_FINENESS))
    windows = size * 3 // 4
    if fleet.calendar is None:  # a failure often ends observation, so that the ages of exit must be kept well apart
        size, windows = max(size, 2 * _FINENESS[0]), 3 * size
    ages = AgeCells.of(fleet, 2 * size)
    classes = UnitClasses.of(exposure, ages, windows)
    given = None if stated is None else RateFit(stated, is_stated=True)
    try:
        read = ReadRates.of(fleet)
        if read.are_alike:
            alike = given or RateFit(Distribution("fixed", {"value": float(np.nanmax(read.of_unit))}))
            return _by_age_alone(fleet, ages, classes, alike, "Every unit read has the same usage rate.")
        known = np.flatnonzero(np.isfinite(read.of_unit))
        cells = RateCells.of(read.of_unit[known], fleet.units.weight[known], size, stated)
        evidence = _evidence(fleet, ages, classes, cells, read.of_unit)
        rates = fit_usage_rates(evidence, read.of_unit[known], stated, read.from_claims_alone)
        return Usage(evidence.grid, rates, read, cells)
    except NotEstimableError as error:
        return _by_age_alone(fleet, ages, classes, given, str(error))


def _claims_of_unit(fleet: Fleet) -> Ints:
    """For a row of several units, those of each."""
    claims = sum_by(fleet.claims.unit, fleet.claims.weight, len(fleet.units.weight))
    return np.ceil(ratio(claims, fleet.units.weight)).astype(np.int64)


def _by_age_alone(fleet: Fleet, ages: AgeCells, classes: UnitClasses, rates: RateFit | None, why: str) -> Usage:
    cover = np.ones((len(classes.usage_limits), ages.size, 1))
    if rates is not None:
        inside = np.linspace(ages.edges[:-1], ages.edges[1:], 2 * _POINTS_IN_A_CELL + 1)[1::2]
        cover[..., 0] = rates.distribution.cdf(classes.usage_limits[:, None, None] / inside).mean(axis=1)
    grid = Grid(fleet, ages, classes, np.ones(1), cover, np.zeros_like(classes.label), 0)
    return Usage(grid, UsageRates(() if rates is None else (rates,), _NONE_UNREAD), why_not=why)


def _evidence(fleet: Fleet, ages: AgeCells, classes: UnitClasses, cells: RateCells, rate: Floats) -> UsageEvidence:
    size, weight, count = len(cells.rates), fleet.units.weight, _claims_of_unit(fleet)
    read, unread = np.flatnonzero(np.isfinite(rate)), np.flatnonzero(np.isnan(rate))
    group, groups = _unread_groups(fleet, classes, cells, unread, count[unread])
    place = np.empty(len(rate), dtype=np.int64)
    place[read], place[unread] = cells.cell_of(rate[read]), size + group
    cover = np.array([cells.in_cover(ages.edges, limit) for limit in classes.usage_limits])
    grid = Grid(fleet, ages, classes, cells.rates, cover, place, len(groups.units))

    claims = fleet.claims
    if not len(unread):  # the claims then say nothing more about the rates
        claims, count = claims.take(slice(0)), 0 * count
    read_claims = grid.tally(classes.label[read], len(classes.units), place[read], (weight * count)[read]).read
    by_age = ages.claim_ages(np.zeros_like(claims.unit), 1, claims.age, claims.weight).take(0)
    plain = np.ones((ages.size, size)), np.zeros(read_claims.shape)
    return UsageEvidence(grid, cells, groups, read_claims, by_age, units_beyond(count, weight), *plain)


def _unread_groups(
    fleet: Fleet, classes: UnitClasses, cells: RateCells, unread: Ints, count: Ints
) -> tuple[Ints, UnreadGroups]:
    size, labels = len(cells.rates), len(classes.units)
    last_claim = np.zeros(len(classes.label))
    last_claim[fleet.claims.unit] = fleet.claims.age  # a unit's claims are in order of age
    top_cell = np.full(len(unread), size - 1)
    claimed = np.flatnonzero(count)
    fastest = ratio(fleet.units.usage_limit[unread[claimed]], last_claim[unread[claimed]], np.inf)
    top_cell[claimed] = np.clip(np.round(cells.position(fastest)) - 1, 0, size - 1)
    keys, group = distinct((count * labels + classes.label[unread]) * size + top_cell)
    # With many claims, the likelihood above a ceiling can dwarf all below it, so such a group is a kind by itself.
    kinds, kind = distinct(
        np.where(keys // size // labels > _CLAIMS_TO_SHARE_A_KIND, keys, keys // size * size + size - 1)
    )
    kind_claims, kind_class = np.divmod(kinds // size, labels)
    possible = np.arange(size) <= kinds[:, None] % size
    units = sum_by(group, fleet.units.weight[unread], len(keys))
    return group, UnreadGroups(kind_class, kind_claims.astype(np.float64), possible, kind, keys % size, units)


def _below(by_rate: Floats, row: Ints, position: Floats) -> Floats:
    """The sum of each row of `by_rate` up to a position, which may fall inside a cell."""
    position = np.clip(position, 0, by_rate.shape[1])
    cell = np.minimum(position.astype(np.int64), by_rate.shape[1] - 1)
    return np.cumsum(by_rate, axis=1)[row, cell] - (cell + 1 - position) * by_rate[row, cell]
