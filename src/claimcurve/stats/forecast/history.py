"""Fits the failure model to what was known on any day, always in the same way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.contract import Contract, within_units_limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.failure_model import Assumptions, FailureModel, fit_failure_model
from claimcurve.stats.failure.inflation import Inflation, fit_inflation
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.forecast.recent_rate import with_recent_rate
from claimcurve.stats.labels import OTHER, folded
from claimcurve.stats.model.fleet_fit import fit_fleet
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.model.unit_curves import curves_alone
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import repeated
from claimcurve.stats.service import going_on

Recall = Callable[..., Any]  # calls a function on these arguments, or knows its answer already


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
        fleet = self.fleet.known_at(step).in_lots()
        exposure = Exposure(fleet, self.exposure.gaps, older.exposure.reported if older else None)
        assumptions = replace(self.assumptions, changes=changes)
        return replace(self, exposure=exposure, assumptions=assumptions, forerunner=older)

    def without_costs(self) -> "History":
        """All that the number of claims depends on."""
        claims = self.fleet.claims
        unknown, never = (repeated(np.array([each]), len(claims.age)) for each in (np.nan, False))
        plain = Claims(
            claims.unit, claims.age, claims.mode, claims.weight, unknown, never, never, claims.delay, claims.usage
        )
        return replace(
            self,
            exposure=replace(self.exposure, fleet=replace(self.fleet, claims=plain)),
            assumptions=replace(self.assumptions, inflation=None),
            forerunner=self.forerunner and self.forerunner.without_costs(),
        )

    def fit(self, fitted: ProductModel | None = None) -> FailureModel:
        """`fitted` has the usage rates and intensities of these same data, where they are known already."""
        contract, stated = self.assumptions.contract, self.assumptions.inflation
        inflation = fit_inflation(self.fleet) if stated == "fitted" else Inflation(stated or 0.0)
        borrowed = self.forerunner.as_forerunner() if self.forerunner else ProductModel()
        main, *others = contract.parts(self.fleet)
        cut = within_units_limits(self.fleet) if others else self.fleet
        fitted = fitted or self._intensities(self._shown(cut), self.assumptions.min_claims, self.stated_rate)
        usage_rate, models = fitted.usage_rate or borrowed.usage_rate, []
        apart = {folded(mode) for part in others for mode in part.fleet.modes}
        for part in [main, *others]:
            if others and not len(part.fleet.claims.age):
                continue
            shown, assumptions = self._shown(part.fleet), replace(self.assumptions, contract=Contract(part.base))
            curves = [curve for curve in borrowed.curves if folded(curve.name) not in apart]
            if part.is_own:
                fitted, assumptions = self._intensities(shown, 1, usage_rate), replace(assumptions, min_claims=1)
                curves = [curve for curve in borrowed.curves if folded(curve.name) in map(folded, part.fleet.modes)]
            intensities = {mode.name: mode.intensity for mode in fitted.modes}
            model = fit_failure_model(going_on(shown), assumptions, usage_rate, intensities, curves, inflation)
            models.append(with_recent_rate(model))
        if not models:
            raise NotEstimableError("There are no claims yet to forecast from.")
        return replace(models[0], others=tuple(models[1:]))

    def as_forerunner(self) -> ProductModel:
        """Empty where it has nothing to lend."""
        try:
            model = self.fit()
        except NotEstimableError:
            return ProductModel()
        return curves_alone(model)

    def _shown(self, fleet: Fleet) -> Exposure:
        rank = np.argsort(fleet.commonest_first)
        fleet = fleet.pooled((rank < self.max_modes) | self.assumptions.contract.has_own(fleet.modes), OTHER)
        return self.exposure if fleet is self.fleet else self.exposure.of_part(fleet)

    @staticmethod
    def _intensities(shown: Exposure, min_claims: int, usage_rate: Distribution | None) -> ProductModel:
        fleet = shown.fleet
        if usage_rate or len(fleet.readings.age) or np.isfinite(fleet.claims.usage).any():
            with suppress(NotEstimableError):
                return fit_fleet(shown, min_claims, usage_rate, with_errors=False).model
        return ProductModel(usage_rate)
