"""Fits the failure model to what was known on any day, always in the same way."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.contract import Contract, within_units_limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.borrowing.kin import Tally
from claimcurve.stats.failure.borrowing.planning import Lent
from claimcurve.stats.failure.buyers import fit_buyers
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.fitting import Assumptions, fit_failure_model
from claimcurve.stats.failure.inflation import Inflation, fit_inflation
from claimcurve.stats.fleet import Claims, Fleet
from claimcurve.stats.forecast.drift import with_drift_factors
from claimcurve.stats.forecast.recent_rate import with_recent_rate
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.labels import folded
from claimcurve.stats.model.fleet_fit import FleetFit, check_enough, fit_intensities
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.model.unit_curves import curves_alone
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import repeated
from claimcurve.stats.service import going_on
from claimcurve.stats.usage.fleet_usage import Usage, fit_usage

Recall = Callable[..., Any]  # calls a function on these arguments, or knows its answer already


@dataclass(frozen=True)
class History:
    """A product's records, with every mode, since which ones are pooled today was not known at an earlier date."""

    exposure: Exposure
    assumptions: Assumptions
    max_modes: int = 100
    stated_rate: Distribution | None = None
    forerunner: "History | None" = None
    kin: Tally | None = None  # other products' claims of the same listed parts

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
        assumptions, kin = replace(self.assumptions, changes=changes), self.kin and self.kin.known_at(step)
        return replace(self, exposure=exposure, assumptions=assumptions, forerunner=older, kin=kin)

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
            kin=self.kin and self.kin.without_costs(),
        )

    def fit(self, fitted: FleetFit | ProductModel | None = None) -> FailureModel:
        """`fitted` has the usage rates and intensities of these same data, where they are known already."""
        contract, stated = self.assumptions.contract, self.assumptions.inflation
        inflation = fit_inflation(self.fleet) if stated == "fitted" else Inflation(stated or 0.0)
        borrowed = self.forerunner.as_forerunner() if self.forerunner else ProductModel()
        main, *others = contract.parts(self.fleet)
        cut = self._of(within_units_limits(self.fleet) if others else self.fleet)
        clocks = _Clocks.of(cut, self.stated_rate, fitted)
        usage_rate, models = clocks.usage_rate or borrowed.usage_rate, []
        apart = {folded(mode) for part in others for mode in part.fleet.modes}
        rank = dict(zip(self.fleet.modes, np.argsort(self.fleet.commonest_first), strict=True))
        buyers = fit_buyers(main.fleet, usage_rate)
        for part in [main, *others]:
            if others and not len(part.fleet.claims.age):
                continue
            exposure = self._of(buyers.applied_to(part.fleet) if buyers else part.fleet)
            assumptions = replace(self.assumptions, contract=Contract(part.base))
            curves = [curve for curve in borrowed.curves if not curve.is_defect]
            lent = Lent([curve for curve in curves if folded(curve.name) not in apart], self._kin())
            if part.is_own:
                clocks, assumptions = _Clocks.of(exposure, usage_rate), replace(assumptions, min_claims=1)
                lent = Lent([curve for curve in curves if folded(curve.name) in map(folded, part.fleet.modes)])
            is_shown = np.array([rank[mode] < self.max_modes or part.is_own for mode in part.fleet.modes], dtype=bool)
            model = fit_failure_model(
                going_on(exposure), assumptions, usage_rate, clocks.intensities, lent, inflation, is_shown, part.is_own
            )
            models.append(with_drift_factors(with_recent_rate(model)))
        if not models:
            raise NotEstimableError("There are no claims yet to forecast from.")
        return replace(models[0], others=tuple(models[1:]), buyers=buyers)

    def as_forerunner(self) -> ProductModel:
        """Empty where it has nothing to lend."""
        try:
            model = self.fit()
        except NotEstimableError:
            return ProductModel()
        return curves_alone(model)

    def _of(self, fleet: Fleet) -> Exposure:
        return self.exposure if fleet is self.fleet else self.exposure.of_part(fleet)

    def _kin(self) -> Tally | None:
        """A forerunner's modes are taken for this product's, listed or not, since the user says that it is alike."""
        older = [Tally.of(self.forerunner.fleet, self.forerunner.fleet.modes)] if self.forerunner else []
        tallies = older + ([self.kin] if self.kin else [])
        if not tallies:
            return None
        kin, contract = Tally.joined(tallies), self.assumptions.contract
        return kin.where(~contract.has_own(kin.names)[kin.part])


@dataclass(frozen=True)
class _Clocks:
    """The usage rates, and how the claims of any series depend on them."""

    fleet: Fleet
    usage_rate: Distribution | None
    usage: Usage | None = None
    known: Mapping[str, Intensity] = field(default_factory=dict)

    @classmethod
    def of(
        cls, exposure: Exposure, stated: Distribution | None, fitted: FleetFit | ProductModel | None = None
    ) -> "_Clocks":
        fleet = exposure.fleet
        if isinstance(fitted, ProductModel):
            return cls(fleet, fitted.usage_rate)
        if fitted:
            known = {mode.name: mode.intensity for mode in fitted.model.modes}
            return cls(fleet, fitted.model.usage_rate, fitted.usage, known)
        if stated or len(fleet.readings.age) or np.isfinite(fleet.claims.usage).any():
            with suppress(NotEstimableError):
                check_enough(fleet)
                usage = replace(fit_usage(exposure, stated), read=None)  # as large as the fleet, and not needed
                return cls(fleet, usage.distribution, usage)
        return cls(fleet, stated)

    def intensities(self, series: Mapping[str, str]) -> Mapping[str, Intensity]:
        if self.usage is None or self.usage_rate is None or set(series.values()) <= set(self.known):
            return self.known
        try:
            fit = fit_intensities(self.usage, 1, with_errors=False, fleet=self.fleet.regrouped(series))
        except NotEstimableError:
            return {}
        return {mode.name: mode.intensity for mode in fit.model.modes}
