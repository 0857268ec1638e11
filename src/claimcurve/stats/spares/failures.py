"""One series' expected failures cell by cell, and how its rate depends on a usage limit and on a region's usage."""

from dataclasses import dataclass, fields

import numpy as np

from claimcurve.stats.failure.age_curves import claims_by_band
from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.lexis_table import LexisTable
from claimcurve.stats.numerics.arrays import Flags, Floats, Ints, ratio
from claimcurve.stats.spares.regions import Regions


@dataclass(frozen=True)
class Failures:
    """The cells are in order of month."""

    month: Ints  # counted from the first
    band: Ints  # these three are levels of the model's own table
    build: Ints
    period: Ints
    expected: Floats
    regions: Floats  # cells × regions: the shares of that
    is_beyond: Flags  # the ages that enough units have reached
    log_extrapolation_ratio: Floats

    @property
    def levels(self) -> tuple[Ints, Ints, Ints]:
        return self.band, self.build, self.period

    @classmethod
    def joined(cls, several: list["Failures"]) -> "Failures":
        order = np.argsort(np.concatenate([each.month for each in several]), kind="stable")
        return cls(*(np.concatenate([getattr(each, field.name) for each in several])[order] for field in fields(cls)))


def rate_by_band(
    model: FailureModel,
    series: ModeRates,
    table: LexisTable,
    usage_limit: float,
    usage: float = 1.0,
    spread: float = 1.0,
) -> Floats:
    """The series' fitted curve, per unit-step, on a table's bands. Only its ratios have a meaning."""
    spans = series.clock.spans(table.band_limits, usage_limit, usage, spread)
    return np.maximum(series.rates.curve @ claims_by_band(spans, model.frame.oldest), 0) / np.diff(table.age_edges)


def rate_by_region(
    model: FailureModel, series: ModeRates, table: LexisTable, usage_limits: Floats, regions: Regions
) -> Floats:
    """The same, usage limits × bands × regions."""
    usages, place = np.unique(regions.usage, return_inverse=True)
    rates = [
        [rate_by_band(model, series, table, limit, usage, regions.spread) for usage in usages] for limit in usage_limits
    ]
    return np.swapaxes(np.array(rates), 1, 2)[..., place]


def weighted(shares: Floats, weights: Floats, axis: int = 1) -> Floats:
    """Shares that add up along an axis, each in proportion to its weight, unless the weights leave nothing."""
    moved = shares * weights
    total = moved.sum(axis=axis, keepdims=True)
    return np.where(total > 0, ratio(moved, total), shares)
