"""The failure model, and its tables `failure_models`, `rate_effects` and `change_effects`."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.forecast.mode_settings import with_costs_to_forecast
from claimcurve.analyses.inputs import corrected_exposure
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.settings.durations import in_age_units
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.effects import ChangeEffect, change_effects, rate_effects
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.fitting import Assumptions
from claimcurve.stats.failure.terms import Change
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.history import History
from claimcurve.stats.labels import ALL, folded
from claimcurve.stats.model.fleet_fit import FleetFit
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.months import calendar_of
from claimcurve.stats.numerics.arrays import Floats
from claimcurve.stats.numerics.intervals import critical_value, log_interval


@step("history")
def history_of(product: Product, exposure: Exposure) -> History:
    settings, older = product.settings, product.usable_forerunner
    calendar_of(product.fleet)
    horizon = in_age_units(settings.reserve.horizon, product.age_unit, "reserve.horizon")
    changes = [
        Change(each.name, day, each.since is None, None if each.modes is None else _named(each.modes, product.whole))
        for each in settings.changes
        if (day := each.built_from or each.since) and (each.product is None or product.name in each.product)
    ]
    fleet = with_costs_to_forecast(product)
    return History(
        exposure if fleet is exposure.fleet else replace(exposure, fleet=fleet),
        Assumptions(horizon, settings.min_claims, changes, settings.reserve.inflation, product.contract),
        settings.max_modes,
        settings.usage_rate.resolved() if settings.usage_rate else product.lent_usage,
        history_of(older, corrected_exposure(older)) if older else None,
        product.kin,
    )


def _named(names: list[str], fleet: Fleet) -> frozenset[str]:
    """A name that is no mode's may be a subsystem's or a system's, and then stands for its parts."""
    stated = set(map(folded, names))
    groups = stated - set(map(folded, fleet.modes))
    places = ((mode, {folded(name) for name in vars(own).values() if name}) for mode, own in fleet.listed.items())
    return frozenset(stated | {folded(mode) for mode, own in places if own & groups})


@step("failure_model", fills=["failure_models"])
def fit_model(
    product: Product, history: History, findings: Findings, intensities: FleetFit | None = None
) -> FailureModel:
    if product.forerunner and not history.forerunner:
        findings.warn(f"like = {product.forerunner.name!r} is passed over: the two are not dated in the same way.")
    model = history.fit(intensities or ProductModel(history.stated_rate))
    for row in model.every_row:
        mode, claims = row.main, row.claims
        part, defect = max(row.defects.items(), key=lambda each: each[1].chance, default=(None, None))
        families, pools = mode.rates.families, [each.series.name for each in row.pieces if not each.is_whole]
        findings.add(
            "failure_models",
            failure_mode=row.name,
            form=mode.rates.form,
            converged=mode.rates.has_converged,
            claims=round(claims, 6),
            age_curve=max(families, key=families.__getitem__, default=None),
            age_curves=json.dumps({name: round(chance, 3) for name, chance in families.items() if chance >= 0.0005}),
            dispersion=mode.rates.dispersion,
            terminal_share=mode.terminal_share,
            recent_rate_weight=row.model.blend.weight,
            pool=", ".join(pools) or None,
            defect_mode=part,
            defect_chance=defect.chance if defect else None,
            defect_built_from=np.datetime64(defect.first_month, "M") if defect else None,
            drift_factor=mode.rates.drift_factor,
        )
    for mode in model.every_mode:
        if not mode.rates.has_converged:
            findings.warn(
                f"The failure model of {mode.name} did not converge, so the simpler {mode.rates.form} stands in."
            )
    return model


@step("rate_effects", fills=["rate_effects"])
def add_rate_effects(product: Product, failure_model: FailureModel, findings: Findings) -> None:
    effects = list(rate_effects(failure_model))
    if not effects:
        raise NotEstimableError("No mode has the 30 claims that effects of build month and date need.")
    for each in effects:
        findings.add(
            "rate_effects",
            failure_mode=each.mode,
            kind=each.kind,
            period=each.months.astype("datetime64[M]"),
            month_of_year=each.months % 12 + 1,
            **_ratio_columns(each.log_ratio, each.error, product.settings.confidence),
        )


@step("change_effects", fills=["change_effects"])
def add_change_effects(product: Product, failure_model: FailureModel, findings: Findings) -> None:
    if not failure_model.changes:
        raise NotEstimableError("No [[changes]] are stated for this product.")
    for change in failure_model.changes:
        about = {
            "name": change.name,
            "kind": "design_change" if change.is_of_design else "field_fix",
            "from_date": change.day,
        }
        effects, confidence = list(change_effects(failure_model, change)), product.settings.confidence
        if not (measured := [each for each in effects if each.is_measured]):
            findings.add("change_effects", failure_mode=ALL, **about)
            findings.warn(
                f"The change {change.name!r} cannot be measured, so the forecast does not allow for it. "
                "That takes five claims of one of its modes, and units at risk both before and after it; "
                "for a new defect, so many after it that three claims were due. It may be too early to tell."
            )
            continue
        for each in measured:
            columns = _ratio_columns(each.log_ratio, each.error, confidence) | _savings([each], confidence)
            findings.add("change_effects", failure_mode=each.mode, **about, **columns)
        claims = sum(each.claims for each in effects)
        avoided, least, most = _avoided(measured, np.array([each.claims for each in measured]), confidence)
        ratios = bounded(
            "rate_ratio", (claims / (claims + each) if claims else math.nan for each in (avoided, most, least))
        )
        findings.add("change_effects", failure_mode=ALL, **about, **ratios, **_savings(measured, confidence))


def _ratio_columns(log_ratio: Floats | float, error: Floats | float, confidence: float) -> dict[str, Any]:
    return bounded("rate_ratio", log_interval(np.exp(log_ratio), error, confidence))


def _avoided(effects: list[ChangeEffect], amounts: Floats, confidence: float) -> tuple[float, float, float]:
    """How much more the modes' amounts would have been without the change, with its lower and upper bound."""
    log_ratio, error = np.array([(each.log_ratio, each.error) for each in effects]).T
    avoided, without = amounts @ np.expm1(-log_ratio), amounts * np.exp(-log_ratio)
    below, above = (math.hypot(*without * np.expm1(side * critical_value(confidence) * error)) for side in (-1, 1))
    return avoided, avoided - below, avoided + above


def _savings(effects: list[ChangeEffect], confidence: float) -> dict[str, float]:
    claims, so_far, to_come = np.array([(each.claims, each.cost_so_far, each.cost_to_come) for each in effects]).T
    saving = _avoided(effects, so_far + to_come, confidence)
    parts = {"claims_avoided": claims, "saving_so_far": so_far, "saving_to_come": to_come}
    columns = {name: _avoided(effects, amounts, confidence)[0] for name, amounts in parts.items()}
    return columns | bounded("saving", saving)
