"""A product's fits put together, and the table `fitted_models`, from which `what-if` prices a workspace again."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from pydantic import TypeAdapter

from claimcurve._compat.fitted_models import upgraded
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.inputs import corrected_exposure
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.ledger.product import Product
from claimcurve.policies.unit.courses import courses_of
from claimcurve.policies.unit.model import UnitModel
from claimcurve.policies.unit.sources import Part, unit_of
from claimcurve.settings.sections import Warranty
from claimcurve.stats.contract import Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.effects import spread_by_build
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.intensity.forms import TimeScale, Variant
from claimcurve.stats.intensity.frailty import repeat_pairs
from claimcurve.stats.model.fleet_fit import FleetFit, fit_fleet, fit_intensities
from claimcurve.stats.model.product_model import ProductModel, Repairs
from claimcurve.stats.model.unit_curves import unit_curves
from claimcurve.stats.usage.fleet_usage import Usage


@step("product_model")
def assembled_model(
    product: Product,
    usage: Usage | None = None,
    intensities: FleetFit | None = None,
    time_scales: tuple[TimeScale, ...] | None = None,
    lifetime: Distribution | None = None,
    failure_model: FailureModel | None = None,
    covers: list[Product] | None = None,
    repairs: tuple[Repairs, ...] | None = None,
) -> ProductModel:
    """With whichever parts could be fitted."""
    model = intensities.model if intensities else ProductModel(usage_rate=usage.distribution if usage else None)
    for part in covers or ():
        model = _with_modes_of(part, model)
    if failure_model and (intensities or failure_model.has_borrowed):
        oldest = model.oldest_age or failure_model.frame.oldest
        model = replace(model, repairs=repairs or (), usage_rate=failure_model.usage_rate, oldest_age=oldest)
        model = with_curves(model, failure_model, intensities)
    if intensities:
        pairs = max(repeat_pairs(intensities.usage.fleet)[0] / 2, 1)
        frailty = (1 + model.frailty) / (spread_by_build(failure_model) if failure_model else 1) - 1
        model = replace(model, frailty=max(frailty, 0), frailty_error=min((1 + model.frailty) ** 1.5 / pairs**0.5, 1))
    return replace(
        model,
        time_scales=time_scales or (),
        lifetime=lifetime,
        repairs=repairs or (),
        yearly_sales=_yearly_sales(product.fleet),
        buyers=failure_model.buyers if failure_model else None,
    )


def with_curves(model: ProductModel, failure_model: FailureModel, intensities: FleetFit | None) -> ProductModel:
    curves = unit_curves(failure_model, courses_of(failure_model, intensities, model.repairs))
    return replace(model, curves=curves, rows=tuple(row.name for row in failure_model.every_row))


@step("unit_model")
def fitted_unit(product: Product, product_model: ProductModel, usage: Usage) -> UnitModel:
    if not (product_model.modes or product_model.curves):
        fit_intensities(usage, product.settings.min_claims)  # which raises the reason
    return unit_under(product_model, product.settings.warranty, product.age_unit)


def unit_under(
    model: ProductModel, warranty: Warranty, age_unit: str | None, parts: Sequence[Part] = ("intensity",)
) -> UnitModel:
    alternatives = [Limits(*each.resolved(age_unit)) for each in warranty.alternatives]
    return unit_of(model, warranty.contract(age_unit), alternatives, parts)


def _yearly_sales(fleet: Fleet) -> float | None:
    if fleet.calendar is None:
        return None
    calendar = fleet.calendar
    [today] = calendar.dates(np.array([calendar.as_of]))
    month = today.astype("datetime64[M]")
    a_year_ago = calendar.step_of(month - 12 + (today - month))
    return float(fleet.units.weight @ (fleet.units.start > a_year_ago))


def _with_modes_of(part: Product, model: ProductModel) -> ProductModel:
    """A mode with its own cover is fitted on its own exposure. Its errors are then independent of the others'."""
    try:
        fitted = fit_fleet(corrected_exposure(part), 1, part.lent_usage).model
    except NotEstimableError:
        return model
    exact = len(model.shared_errors)
    own = {
        mode.name: replace(
            mode,
            own_errors=(*mode.own_errors, *mode.shared_errors),
            shared_errors=(Variant(mode.intensity, 0),) * exact,
        )
        for mode in fitted.modes
    }
    return replace(model, modes=tuple(own.get(mode.name, mode) for mode in model.modes))


@step("fitted_models", fills=["fitted_models"])
def add_fitted_model(product: Product, product_model: ProductModel, findings: Findings) -> None:
    if replace(product_model, yearly_sales=None) == ProductModel():
        raise NotEstimableError("Neither usage rates nor an intensity could be fitted.")
    on_sale = product.settings.warranty.model_dump_json(exclude_none=True) if product.on_sale else None
    findings.add("fitted_models", age_unit=product.age_unit, model=model_to_json(product_model), warranty=on_sale)


def model_to_json(model: ProductModel) -> str:
    return _adapter().dump_json(model).decode()


def model_from_json(text: str) -> ProductModel:
    try:
        return _adapter().validate_python(upgraded(json.loads(text)))
    except (ValueError, LookupError, TypeError) as error:
        raise UsageError(
            "The workspace's fitted model cannot be read, perhaps because another version wrote it. "
            "Refit it with `claimcurve run --force`."
        ) from error


@cache
def _adapter() -> TypeAdapter[ProductModel]:
    return TypeAdapter(ProductModel)
