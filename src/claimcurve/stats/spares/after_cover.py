"""Failures that no cover takes in: of units past their age limit, and of those past their usage limit."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.failure.age_curves import KNOTS
from claimcurve.stats.failure.exits import OtherExits, fit_other_exits
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.forecast.projection import effects_variance
from claimcurve.stats.numerics.arrays import Floats, Ints, ratio, sum_by
from claimcurve.stats.spares.failures import Failures, rate_by_band, rate_by_region, weighted
from claimcurve.stats.spares.installed_base import (
    InstalledBase,
    frame_at,
    levels_in,
    split_by_region,
    table_after_cover,
)
from claimcurve.stats.spares.under_cover import UnderCover


@dataclass(frozen=True)
class AfterCover:
    cover: UnderCover
    support: float  # the age until which a unit needs parts

    @property
    def model(self) -> FailureModel:
        return self.cover.model

    @property
    def has_usage_limit(self) -> bool:
        """And usage rates, by which to tell who passes it."""
        return self.model.usage_rate is not None and bool(np.isfinite(self.model.table.usage_limits).any())

    @cached_property
    def table(self) -> LexisTable:
        return table_after_cover(self.model.table, self.cover.horizon, self.support)

    @cached_property
    def exits(self) -> OtherExits | None:
        """Of units past their age limit, for any reason: a failure that ends one leaves no claim there."""
        return fit_other_exits(self.table)

    def past_age_limit(self, series: ModeRates) -> Failures:
        base, table, regions = self.base, self.table, self.cover.regions
        rates, levels = self._rates(series, table, base.band, base.build, base.period)
        shares = base.regions
        if np.ptp(regions.usage):
            [by_region] = rate_by_region(self.model, series, table, table.usage_limits, regions)
            shares = weighted(shares, by_region[base.band])
        beyond = self._log_extrapolation_ratio(series, table)[base.band]
        return Failures(base.period - table.past, *levels, rates * base.exposure, shares, beyond > 0, beyond)

    def past_usage_limit(self, series: ModeRates, claims: Failures) -> list[Failures]:
        """What the units within their age limit fail beyond their `claims`; nothing where no such unit is known."""
        table, base, regions = self.model.table, self.cover.future, self.cover.regions
        if not self.has_usage_limit:
            return []
        rates, levels = self._rates(series, table, base.band, base.build, base.period)
        supported = np.clip((self.support + 1 - table.age_edges[:-1]) / np.diff(table.age_edges), 0, 1)[base.band]
        expected = np.maximum(rates * base.exposure - claims.expected, 0) * supported
        expected *= np.isfinite(table.usage_limits)[base.usage_class]
        shares = base.regions
        if np.ptp(regions.usage):
            by_limit = rate_by_region(self.model, series, table, np.append(table.usage_limits, np.inf), regions)
            shares = weighted(shares, np.maximum(by_limit[-1] - by_limit[:-1], 0)[base.usage_class, base.band])
        beyond = self._log_extrapolation_ratio(series, table, table.usage_limits[self.model.frame.usual_class])
        return [Failures(claims.month, *levels, expected, shares, beyond[base.band] > 0, beyond[base.band])]

    def standard_errors(self, series: ModeRates, failures: Failures, windows: Floats) -> Floats:
        """Of the expected failures in each window: from the model's effects, and from its curve beyond the data."""
        model, months = self.model, len(windows)
        by_factor = [
            sum_by(failures.month * size + level, failures.expected, months * size).reshape(months, size)
            for level, size in zip(failures.levels, model.table.shape, strict=True)
        ]
        gradient = windows.T @ np.hstack([*by_factor, np.zeros((months, 1))])
        beyond = sum_by(failures.month, failures.expected * failures.log_extrapolation_ratio, months) @ windows
        variance = effects_variance(model, series, gradient)
        variance += model.blend.variance * (by_factor[0].sum(axis=1) @ windows) ** 2
        return np.sqrt(variance + (series.extrapolation_sd * beyond) ** 2)

    @cached_property
    def base(self) -> InstalledBase:
        table, regions = self.table, self.cover.regions
        split = split_by_region(table, regions, self.cover.horizon)
        in_use = table.cells.to_come * self._survival() * (table.cells.period >= table.past)
        return InstalledBase.of(table, in_use, split, split.to_come, len(regions))

    def _rates(
        self, series: ModeRates, table: LexisTable, band: Ints, build: Ints, period: Ints
    ) -> tuple[Floats, tuple[Ints, Ints, Ints]]:
        """Per unit-step and with no cover, at these levels of a table; and the model's own levels behind them.

        It is the model's rate times what its curve gains without the usage limit. Past the ages that the model has,
        or at which enough units are under that limit to divide by, the curve alone carries it on.
        """
        model, usual = self.model, self.model.frame.usual_class
        bands, periods = levels_in(model.table, table)
        bands = np.minimum(bands, self._last_band)
        covered = rate_by_band(model, series, model.table, model.table.usage_limits[usual])
        gain = ratio(rate_by_band(model, series, table, np.inf), covered[bands], 1.0)
        levels = bands[band], build, periods[period]
        return replace(model, frame=frame_at(model.table, usual, *levels)).claim_rates(series) * gain[band], levels

    @cached_property
    def _last_band(self) -> int:
        model, ages = self.model, self.model.table.band_limits[1:]
        if model.usage_rate is None:
            return len(ages) - 1
        in_cover = model.usage_rate.cdf(model.table.usage_limits[model.frame.usual_class] / ages)
        return int(np.flatnonzero(in_cover >= JUDGEMENT.least_in_cover).max(initial=0))

    def _log_extrapolation_ratio(self, series: ModeRates, table: LexisTable, usage_limit: float = 0.0) -> Floats:
        """By band: how far beyond the data lie the failures of the units that are past this usage limit."""

        def sums(limit: float) -> Floats:
            low, high, shares = series.clock.spans(table.band_limits, limit)
            before, after = np.interp([low, high], KNOTS * self.model.frame.oldest, series.rates.curve)
            failures, beyond = shares * (after - before), np.log(np.maximum((low + high) / 2 / series.rates.edge, 1))
            return np.array([(failures * beyond).sum(axis=1), failures.sum(axis=1)])

        logs, failures = np.maximum(sums(np.inf) - (sums(usage_limit) if usage_limit else 0), 0)
        return np.minimum(ratio(logs, failures), np.log(KNOTS[-1]))

    def _survival(self) -> Floats:
        """For each cell of the table, the share of its cohort's units in use today that still are then."""
        table, cells, units = self.table, self.table.cells, self.table.exposure.fleet.units
        cohorts = table.cohorts
        hazard = self._hazard()[cohorts.has_end.astype(np.int64), cohorts.build]  # cohorts × bands
        before = np.cumsum(hazard * np.diff(table.age_edges), axis=1) - hazard * np.diff(table.age_edges)
        sold = ratio(sum_by(cohorts.of_unit, units.weight * units.start, len(cohorts.units)), cohorts.units)

        def cumulative(step: Floats | float) -> Floats:
            age = np.maximum(step - sold[cells.cohort], 0)
            band = np.minimum(np.searchsorted(table.age_edges, age, side="right"), table.shape[0]) - 1
            return before[cells.cohort, band] + hazard[cells.cohort, band] * (age - table.age_edges[band])

        middles = (table.period_edges[1:] + table.period_edges[:-1]) / 2
        return np.exp(np.minimum(cumulative(table.calendar.as_of + 1) - cumulative(middles[cells.period]), 0))

    def _hazard(self) -> Floats:
        """Of leaving, at today's rates: for units with no end_date and with one, × build periods × bands."""
        model, table = self.model, self.table
        build, band = (each.ravel() for each in np.indices((table.shape[1], table.shape[0])))
        today, others = np.full(len(band), table.past), np.zeros(len(band))
        ending = [each for each in model.modes if each.terminal_share]
        by_claims = sum((s.terminal_share * self._rates(s, table, band, build, today)[0] for s in ending), 0 * others)
        if model.exits:
            bands, periods = levels_in(model.table, table)
            others = model.exits.rates.rates(frame_at(model.table, 0, bands[band], build, periods[today]))
        every = by_claims + others
        if self.exits:
            first = table.cells.band[table.cells.observed > 0].min()
            every = np.where(band >= first, self.exits.rates.rates(frame_at(table, 0, band, build, today)), every)
        return np.reshape([every, by_claims], (2, table.shape[1], table.shape[0]))
