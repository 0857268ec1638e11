"""Refits one product's models. Each stage that cannot be done is recorded, and the others go on without it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeVar

import numpy as np

from claimcurve.analyses.expected_cost import price_warranties
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.model_intensities import add_intensities, add_lifetimes
from claimcurve.analyses.model_json import model_to_json
from claimcurve.analyses.model_time_scales import TIME_SCALE_TABLES, add_time_scales
from claimcurve.analyses.model_usage import add_reporting_delay, add_usage_rates, usage_caveats
from claimcurve.analyses.product import Product
from claimcurve.errors import NotEstimableError
from claimcurve.stats.arrays import Floats
from claimcurve.stats.fleet_fit import fit_intensities
from claimcurve.stats.product_model import ProductModel
from claimcurve.stats.usage import fit_usage

Result = TypeVar("Result")


@dataclass(frozen=True)
class Fitted:
    model: ProductModel | None  # it has no modes where only the usage rates could be fitted
    in_cover: Floats | None  # by point of `fleet.by_age`; None where a usage limit has no usage rates to go with it


def add_models(product: Product, findings: Findings) -> Fitted:
    settings, fleet = product.settings, product.fleet
    usage = _once(lambda: fit_usage(product.exposure, settings.usage_rate.resolved() if settings.usage_rate else None))
    fit = _once(lambda: fit_intensities(usage(), settings.min_claims))
    model = ProductModel()
    in_cover = None if np.isfinite(fleet.units.usage_limit).any() else np.ones(len(fleet.by_age.points))

    with findings.attempt("reporting_delay") as caveats:
        caveats += add_reporting_delay(product.exposure, findings)
    with findings.attempt("usage_rate_fits") as caveats:
        in_cover, model = usage().in_cover, ProductModel(usage_rate=usage().distribution)
        caveats += add_usage_rates(usage(), settings.confidence, findings)
    with findings.attempt("intensity_fits") as caveats:
        caveats += add_intensities(fit(), product, findings)
        model = fit().model
    with findings.attempt(TIME_SCALE_TABLES) as caveats:
        model = replace(model, time_scales=add_time_scales(product, fit(), caveats, findings))
    with findings.attempt("lifetime_fits") as caveats:
        model = replace(model, lifetime=add_lifetimes(fit(), caveats, findings))
    with findings.attempt("expected_cost") as caveats:
        caveats += price_warranties(fit().model, settings.warranty, product.age_unit, settings.confidence, findings)
        caveats += usage_caveats(usage())
    with findings.attempt("fitted_models"):
        if model == ProductModel():
            raise NotEstimableError("Neither usage rates nor an intensity could be fitted.")
        findings.add("fitted_models", age_unit=product.age_unit, model=model_to_json(model))
    return Fitted(None if model == ProductModel() else model, in_cover)


def _once(stage: Callable[[], Result]) -> Callable[[], Result]:
    """Run a stage when it is first needed. Every analysis that needs it gets the same result, or the same error."""

    @cache
    def outcome() -> Result | Exception:
        try:
            return stage()
        except Exception as error:
            return error

    def result() -> Result:
        if isinstance(found := outcome(), Exception):
            raise found
        return found

    return result
