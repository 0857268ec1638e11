"""A product's fits put together, and the table `fitted_models`, from which `what-if` prices a workspace again."""

from dataclasses import replace
from functools import cache

from pydantic import TypeAdapter, ValidationError

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.inputs import corrected_exposure
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.ledger.product import Product
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.effects import spread_by_build
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.pricing import unit_curves
from claimcurve.stats.intensity.forms import TimeScale, Variant
from claimcurve.stats.intensity.frailty import repeat_pairs
from claimcurve.stats.model.fleet_fit import FleetFit, fit_fleet
from claimcurve.stats.model.product_model import ProductModel, Repairs
from claimcurve.stats.usage.fleet_usage import Usage


@step("product_model")
def assembled_model(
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
        model = replace(
            model, curves=unit_curves(failure_model), usage_rate=failure_model.usage_rate, oldest_age=oldest
        )
    if intensities:
        pairs = max(repeat_pairs(intensities.usage.fleet)[0] / 2, 1)
        frailty = (1 + model.frailty) / (spread_by_build(failure_model) if failure_model else 1) - 1
        model = replace(model, frailty=max(frailty, 0), frailty_error=min((1 + model.frailty) ** 1.5 / pairs**0.5, 1))
    return replace(model, time_scales=time_scales or (), lifetime=lifetime, repairs=repairs or ())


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
    if product_model == ProductModel():
        raise NotEstimableError("Neither usage rates nor an intensity could be fitted.")
    findings.add("fitted_models", age_unit=product.age_unit, model=model_to_json(product_model))


def model_to_json(model: ProductModel) -> str:
    return _adapter().dump_json(model).decode()


def model_from_json(text: str) -> ProductModel:
    try:
        return _adapter().validate_json(text)
    except ValidationError as error:
        raise UsageError(
            "The workspace's fitted model cannot be read, perhaps because another version wrote it. "
            "Refit it with `claimcurve run --force`."
        ) from error


@cache
def _adapter() -> TypeAdapter[ProductModel]:
    return TypeAdapter(ProductModel)
