"""The table `expected_cost`, from a fitted or a stated model."""

import math

import numpy as np
from scipy.special import ndtri

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.models.usage import usage_caveats
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.policies.expected_claims import expected_claims
from claimcurve.settings.sections import Warranty
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.pricing import FIGURES, price
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.labels import ALL
from claimcurve.stats.model.fleet_fit import fit_intensities
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats, ratio
from claimcurve.stats.usage.fleet_usage import Usage

_FAR = 2


@step("expected_cost", fills=["expected_cost"])
def add_fitted_cost(
    product: Product, product_model: ProductModel, usage: Usage, findings: Findings, caveats: list[str]
) -> None:
    settings = product.settings
    if not (product_model.modes or product_model.curves):
        fit_intensities(usage, settings.min_claims)  # which raises the reason
    caveats += price_warranties(product_model, settings.warranty, product.age_unit, settings.confidence, findings)
    caveats += usage_caveats(usage)
    if product.fleet.calendar and not product_model.curves:
        caveats.append("There is no failure model, so the prices follow intensity_fits, and take all units as alike.")


def add_expected_cost(
    model: ProductModel, warranty: Warranty, age_unit: str | None, confidence: float, findings: Findings
) -> None:
    """Fill the table and record how that went. A limit that cannot be put in age units is the caller's error."""
    for limits in (warranty, *warranty.alternatives):
        limits.resolved(age_unit)
    warranty.contract(age_unit)
    with findings.attempt("expected_cost") as caveats:
        caveats += price_warranties(model, warranty, age_unit, confidence, findings)


def price_warranties(
    model: ProductModel, warranty: Warranty, age_unit: str | None, confidence: float, findings: Findings
) -> list[str]:
    """Add the rows of the current warranty and each alternative, and return the caveats. One refusal stops no other."""
    if not (model.modes or model.curves):
        raise NotEstimableError("There is no failure intensity to price: state one in [intensity].")
    offers = list(dict.fromkeys(limits.resolved(age_unit) for limits in (warranty, *warranty.alternatives)))
    refusals = []
    for place, limits in enumerate(offers):
        try:
            rows = (_from_curves if model.curves else _from_intensities)(
                model, *limits, warranty.contract(age_unit), confidence
            )
            terms = {"age_limit": limits[0], "usage_limit": limits[1], "is_current": place == 0}
            findings.add("expected_cost", **terms, extrapolated=model.reaches_past_data(*limits), **rows)
        except NotEstimableError as error:
            refusals.append(f"{'The current warranty' if place == 0 else _named(*limits)} is not priced. {error}")
    if len(refusals) == len(offers):
        raise NotEstimableError(" ".join(refusals))
    return refusals + _caveats(model, offers)


def _from_curves(
    model: ProductModel, age_limit: float, usage_limit: float, contract: Contract, confidence: float
) -> dict[str, object]:
    """The rows of one warranty: the total, then each mode."""
    found = price(model.curves, model.usage_rate, age_limit, usage_limit, contract)
    values, errors = (np.roll(each, 1, axis=0).T for each in (found.values, found.errors))
    rows: dict[str, object] = {"failure_mode": [ALL, *(curve.name for curve in model.curves)]}
    for column, value, factor in zip(FIGURES, values, np.exp(ndtri((1 + confidence) / 2) * errors), strict=True):
        rows |= {column: value, f"{column}_lower": value / factor, f"{column}_upper": value * factor}
    return rows


@np.errstate(over="ignore", invalid="ignore")
def _from_intensities(
    model: ProductModel, age_limit: float, usage_limit: float, contract: Contract, confidence: float
) -> dict[str, object]:
    """For a stated model or an event list. Neither has dates, so a unit built now is like any other."""
    owners = {id(each.intensity): m.name for m in model.modes for each in (*m.own_errors, *m.shared_errors)}
    owners |= {id(mode.intensity): mode.name for mode in model.modes}

    def measure(intensity: Intensity, usage_rate: Distribution | None) -> float:
        cover = contract.offered(owners[id(intensity)], Limits(age_limit, usage_limit))
        try:
            return expected_claims(intensity, usage_rate, cover.age + model.grace, cover.usage)
        except NotEstimableError:
            if any(intensity is mode.intensity for mode in model.modes):
                raise
            return math.inf  # a rival form with no finite answer leaves the interval with no upper bound

    claims = model.estimate(measure, _change)
    cost = claims.times(np.array([mode.mean_cost for mode in model.modes], dtype=np.float64))
    of_mean_cost = np.square(claims.values * [mode.mean_cost_error for mode in model.modes])
    figures = {
        "claims_per_unit": (claims.values, claims.variance, claims.total_variance),
        "cost_per_unit": (cost.values, cost.variance + of_mean_cost, cost.total_variance + of_mean_cost.sum()),
    }
    names = [mode.name for mode in model.modes]
    names = names if names == [ALL] else [ALL, *names]
    rows: dict[str, object] = {"failure_mode": names}
    for column, (values, variance, total_variance) in figures.items():
        rows[column] = shown = np.append(values.sum(), values)[: len(names)]
        if model.has_errors:
            factor = _error_factor(shown, np.append(total_variance, variance)[: len(names)], confidence)
            rows |= {f"{column}_lower": shown / factor, f"{column}_upper": shown * factor}
    return rows | {name.replace("_unit", "_unit_latest"): values for name, values in rows.items()}


def _change(other: float, claims: float) -> float:
    """The bounds are on the log scale, where a rival that is far too low is further off than its difference says."""
    return claims * math.log(other / claims) if 0 < other < claims else other - claims


def _error_factor(values: Floats, variance: Floats, confidence: float) -> Floats:
    return np.exp(ndtri((1 + confidence) / 2) * ratio(np.sqrt(variance), values))


def _named(age_limit: float, usage_limit: float) -> str:
    return f"The alternative with age limit {age_limit:g} and usage limit {usage_limit:g}".replace(" inf", " none")


def _caveats(model: ProductModel, offers: list[tuple[float, float]]) -> list[str]:
    caveats, (age_limits, usage_limits) = [], zip(*offers, strict=True)
    longest = max(filter(math.isfinite, age_limits), default=0)
    if model.oldest_age and longest > _FAR * model.oldest_age:
        caveats.append(
            f"An age limit of {longest:g} is far past the oldest age observed, {model.oldest_age:g}. "
            "No interval can allow for a mode that has not shown yet."
        )
    if any(curve.cost is None for curve in model.curves) or any(mode.mean_cost is None for mode in model.modes):
        caveats.append("The claims have no costs, so only their number is given: add a cost column or [mode_costs].")
    if model.usage_rate is None and (model.observed_usage_limit or any(map(math.isfinite, usage_limits))):
        caveats.append(
            "With no usage rates, the figures are by age alone: a change of usage limit changes nothing, and past the "
            "ages observed they can be far too high, as heavy users leave cover first. Add readings or [usage_rate]."
        )
    return caveats
