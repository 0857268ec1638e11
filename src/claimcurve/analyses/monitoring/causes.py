"""The table `risk_factors`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.forecast.mode_settings import forecast_places
from claimcurve.analyses.monitoring.cell_tallies import Tallying
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.causes.covariates import Covariates
from claimcurve.stats.causes.exposures import UnitExposure, unit_exposure, usage_factors
from claimcurve.stats.causes.regression import Breslow, Offset, Sample
from claimcurve.stats.causes.risk_factors import MEAN, Causes, Effect, find_causes
from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.failure.failure_model import FailureModel, Mode
from claimcurve.stats.fleet import Fleet, taken
from claimcurve.stats.labels import ALL
from claimcurve.stats.nonparametric.cohorts import untraceable_note
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by
from claimcurve.stats.numerics.intervals import log_interval
from claimcurve.stats.numerics.newton import NotConvergedError

_MOST_MODES = 30  # the commonest, since each takes several regressions


@dataclass(frozen=True)
class ModeCauses:
    causes: Causes
    cost_per_claim: float
    cost_to_come: Floats | None  # by unit


_Fits = Iterator[tuple[str, Callable[[], ModeCauses]]]  # each mode, with its fit still to be made


@step("causes", fills=["risk_factors"])
def add_risk_factors(
    product: Product, findings: Findings, caveats: list[str], failure_model: FailureModel | None = None
) -> dict[str, ModeCauses]:
    fleet, settings, fewest = product.fleet, product.settings, MINIMUM.claims_for_a_regression
    if not (settings.compare_by or settings.adjust_for):
        raise NotEstimableError('Set compare_by to the columns of the units to compare, such as ["plant", "supplier"].')
    if fleet.claims.weight.sum() < fewest or (fleet.calendar and not failure_model):
        raise NotEstimableError(f"It needs {fewest} claims and, for dated units, the failure model.")
    cohorts = failure_model.table.cohorts if failure_model else None
    build = cohorts.build[cohorts.of_unit] if cohorts else None
    covariates = Covariates.of(fleet, settings.compare_by, settings.adjust_for, build)
    if len(covariates.factors) + len(covariates.high_cardinality) + len(covariates.slopes) == bool(cohorts):
        raise NotEstimableError(f"No unit has a value in those columns{untraceable_note(fleet)}.")
    found = {}
    fits = _dated(product, failure_model, covariates, findings) if failure_model else _listed(product, covariates)
    for mode, fit in fits:
        try:
            found[mode] = fit()
            del fit  # which holds several columns of the units
            _add_effects(mode, found[mode].causes.effects, settings.confidence, findings)
        except NotConvergedError as error:
            findings.warn(f"{error} So {mode} has no risk_factors, and no alerts for groups.")
            if mode == ALL:
                raise
    if lacking := fleet.units.weight @ (covariates.weight == 0):
        caveats.append(f"{lacking:,.0f} units lack a number in a column of adjust_for, and are left out.")
    if failure_model and failure_model.usage_rate and not len(fleet.readings.age):
        caveats.append("Usage is known from claims alone, so a group that is used harder is not adjusted for that.")
    return found


def _dated(product: Product, model: FailureModel, covariates: Covariates, findings: Findings) -> _Fits:
    whole, claims, size = product.whole, product.whole.claims, len(covariates.weight)
    places, total = forecast_places(product, tuple(mode.name for mode in model.every_row)), np.zeros((4, size))

    def causes(own: UnitExposure, cost: float) -> ModeCauses:
        def baseline(sample: Sample) -> Offset:
            return Offset(sample, own.expected * (sample.weight > 0))

        found = find_causes(covariates, own.claims * (own.expected > 0), baseline, whole.identified, own.by_age)
        return ModeCauses(found, cost / own.claims.sum(), own.cost_to_come.astype(np.float32))

    by_usage: dict[int, Floats | float] = {}
    tallying = Tallying(model, covariates)

    def of_row(place: int, mode: Mode) -> tuple[UnitExposure, float]:
        series, rows = mode.main, np.flatnonzero((places == place)[claims.mode])
        factors = by_usage[id(series)] if id(series) in by_usage else usage_factors(mode.model, series, covariates)
        if len(series.members.names) > 1:  # a pool's other rows will ask again
            by_usage[id(series)] = factors
        own = unit_exposure(mode.model, mode, sum_by(claims.unit[rows], taken(claims.weight, rows), size))
        return replace(own, expected=own.expected * factors), claims.cost[rows].sum()

    for place, mode in enumerate(model.every_row):
        own, cost = of_row(place, mode)
        tallying.add(own)
        for sums, values in zip(total, vars(own).values(), strict=True):
            sums += values
        if own.claims.sum() >= product.settings.min_claims and place < _MOST_MODES:
            yield mode.name, partial(causes, own, cost)
        del own, values  # so that two modes' are never held at once
    if tallying.factors:
        findings.handed_on = tallying.tally(whole, places).packed()
    yield ALL, partial(causes, UnitExposure(*total), claims.cost.sum())


def _listed(product: Product, covariates: Covariates) -> _Fits:
    sets = [
        (mode, part.fleet, rows)
        for part in product.contract.parts(product.whole)
        for mode, rows in list(zip(part.fleet.modes, part.fleet.mode_rows, strict=True))[:_MOST_MODES]
        if part.fleet.claims.weight[rows].sum() >= product.settings.min_claims
    ]
    for mode, fleet, rows in [*sets, (ALL, product.fleet, np.arange(len(product.fleet.claims.age)))]:
        yield mode, partial(_of_events, covariates, fleet, rows)


def _of_events(covariates: Covariates, fleet: Fleet, rows: Ints) -> ModeCauses:
    claims = fleet.claims.take(rows)
    counts = sum_by(claims.unit, claims.weight, len(covariates.weight))
    found = find_causes(covariates, counts, partial(_by_age, fleet, rows), are_identified=True)
    return ModeCauses(found, claims.cost.sum() / counts.sum(), None)


def _by_age(fleet: Fleet, rows: Ints, sample: Sample) -> Breslow:
    axis, rows = fleet.by_age, rows[sample.weight[fleet.claims.unit[rows]] > 0]
    return Breslow(
        sample, axis.first, axis.last, fleet.claims.unit[rows], axis.claim_point[rows], fleet.claims.weight[rows]
    )


def _add_effects(mode: str, effects: list[Effect], confidence: float, findings: Findings) -> None:
    log_ratio, error = (np.array([getattr(each, name) for each in effects]) for name in ("log_ratio", "error"))
    named = ("attribute", "value", "reference", "crude_ratio", "units", "claims")
    with np.errstate(all="ignore"):
        findings.add(
            "risk_factors",
            failure_mode=mode,
            **bounded("rate_ratio", log_interval(np.exp(log_ratio), error, confidence)),
            log_ratio_se=error,
            p_value=2 * ndtr(-np.abs(log_ratio / error)),
            confounded_with=[", ".join(each.confounded_with) or None for each in effects],
            note=[note_on(each) for each in effects],
            **{name: [getattr(each, name) for each in effects] for name in named},
        )


def note_on(effect: Effect) -> str | None:
    if effect.confounded_with:
        return f"It cannot be told apart from {' and '.join(effect.confounded_with)}."
    if np.isnan(effect.log_ratio):
        return "The other columns leave nothing to compare it with." if effect.claims else "It has no claims."
    gap = abs(np.log(max(effect.crude_ratio, 1e-9)) - effect.log_ratio)
    if effect.reference != MEAN and gap > max(0.1, effect.error):
        crude, adjusted = effect.crude_ratio, np.exp(effect.log_ratio)
        against = f" against {effect.reference}" if effect.reference else ""
        return f"Its crude ratio of {crude:.2f}{against} misleads: with all else equal it is {adjusted:.2f}."
    return None
