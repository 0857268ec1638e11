"""Fits the failure model to what was known on any day, always in the same way."""

from dataclasses import dataclass, replace

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.failure_model import Assumptions, FailureModel, fit_failure_model
from claimcurve.stats.failure.pricing import unit_curves
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.recent_rate import with_recent_rate
from claimcurve.stats.labels import OTHER
from claimcurve.stats.model.fleet_fit import fit_fleet
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import sum_by
from claimcurve.stats.service import going_on


@dataclass(frozen=True)
class History:
    """A product's records, with every mode, since which ones are pooled today was not known at an earlier date."""

    exposure: Exposure
    assumptions: Assumptions
    max_modes: int = 100
    stated_rate: Distribution | None = None
    forerunner: "History | None" = None

    @property
    def fleet(self) -> Fleet:
        return self.exposure.fleet

    def known_at(self, step: int) -> "History":
        """Nothing after this calendar step is left in it, nor in its forerunner's."""
        calendar, older = calendar_of(self.fleet), self.forerunner
        if older and calendar_of(older.fleet).as_of > step:
            older = older.known_at(step)
        changes = [change for change in self.assumptions.changes if calendar.step_of(change.day) <= step]
        exposure = Exposure(self.fleet.known_at(step), self.exposure.gaps, older.exposure.reported if older else None)
        return replace(
            self, exposure=exposure, assumptions=replace(self.assumptions, changes=changes), forerunner=older
        )

    def fit(self, seeds: ProductModel | None = None) -> FailureModel:
        """`seeds` are the usage rates and intensities of these same data, where they have been fitted already."""
        claims = sum_by(self.fleet.claims.mode, self.fleet.claims.weight, len(self.fleet.modes))
        rank = np.argsort(np.lexsort((np.array(self.fleet.modes), -claims)))
        fleet = self.fleet.pooled(rank < self.max_modes, OTHER)
        shown = self.exposure if fleet is self.fleet else replace(self.exposure, fleet=fleet)
        seeds, lent = (
            seeds or self._seeds(shown),
            self.forerunner.as_forerunner() if self.forerunner else ProductModel(),
        )
        usage_rate, intensities = (
            seeds.usage_rate or lent.usage_rate,
            {mode.name: mode.intensity for mode in seeds.modes},
        )
        return with_recent_rate(
            fit_failure_model(going_on(shown), self.assumptions, usage_rate, intensities, lent.curves)
        )

    def as_forerunner(self) -> ProductModel:
        """Empty where it has nothing to lend."""
        try:
            model = self.fit()
        except NotEstimableError:
            return ProductModel()
        return ProductModel(model.usage_rate, curves=unit_curves(model))

    def _seeds(self, shown: Exposure) -> ProductModel:
        fleet = shown.fleet
        if self.stated_rate or len(fleet.readings.age) or np.isfinite(fleet.claims.usage).any():
            try:
                return fit_fleet(shown, self.assumptions.min_claims, self.stated_rate).model
            except NotEstimableError:
                pass
        return ProductModel(self.stated_rate)
