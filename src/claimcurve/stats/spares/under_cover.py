"""The claims that the failure model expects under one cover, past and to come, with each region's share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from claimcurve.stats.failure.failure_model import FailureModel, ModeRates
from claimcurve.stats.failure.lexis_table import Cells, LexisTable
from claimcurve.stats.spares.failures import Failures, rate_by_region, weighted
from claimcurve.stats.spares.installed_base import InstalledBase, split_by_region
from claimcurve.stats.spares.regions import Regions


@dataclass(frozen=True)
class UnderCover:
    model: FailureModel
    regions: Regions
    horizon: float  # the steps after as_of for which the model follows a unit with no age limit

    @property
    def table(self) -> LexisTable:
        return self.model.table

    @cached_property
    def future(self) -> InstalledBase:
        exposure = self.model.to_come * (self.table.cells.period >= self.table.past)
        return InstalledBase.of(self.table, exposure, self._split, self._split.to_come, len(self.regions))

    def to_come(self, series: ModeRates) -> Failures:
        """Those that fail after as_of."""
        return self._failures(series, self.future, self.table.past)

    def in_hand(self, series: ModeRates) -> Failures:
        return self._failures(series, self._past, 0)

    @cached_property
    def _split(self) -> Cells:
        return split_by_region(self.table, self.regions, self.horizon)

    @cached_property
    def _past(self) -> InstalledBase:
        split = self._split
        return InstalledBase.of(self.table, self.table.cells.in_hand, split, split.in_hand, len(self.regions))

    def _failures(self, series: ModeRates, base: InstalledBase, first: int) -> Failures:
        model, table, shares = self.model, self.table, base.regions
        if np.ptp(self.regions.usage):
            by_region = rate_by_region(model, series, table, table.usage_limits, self.regions)
            shares = weighted(shares, by_region[base.usage_class, base.band])
        return Failures(
            base.period - first,
            base.band,
            base.build,
            base.period,
            model.claim_rates(series)[base.cell] * base.exposure,
            shares,
            table.band_limits[base.band] >= (series.defect.oldest if series.defect else model.frame.oldest),
            series.rates.log_extrapolation_ratio[base.band],
        )
