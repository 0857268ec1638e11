"""The tables `spares_forecast` and `spares_demand`."""

import math

import numpy as np

from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.forecast.caveats import NO_REPORT_DATES, lacks_report_dates
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.settings.durations import days_in, in_age_units, text_in_days
from claimcurve.settings.spares import Spares
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.fleet import Fleet
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.labels import ALL, UNKNOWN, UNSPECIFIED, folded
from claimcurve.stats.months import calendar_of, steps_in_month
from claimcurve.stats.numerics.arrays import Ints, distinct, sum_by
from claimcurve.stats.spares.demand import Demand, Spans, spares_demand
from claimcurve.stats.spares.regions import Regions

SPANS = ("lead_time", "support")  # as the last two windows of a `Demand`
MOST_REGIONS, MOST_YEARS = 200, 40
_MANY_A_UNIT, _MANY_TIMES_THE_CLAIMS = 2, 10  # from which the demand out of warranty is worth a word
NOT_ASKED_FOR = "Add a [spares] section, with the lead_time, service_level and support that apply."


@step("spares_forecast", fills=["spares_forecast"])
def add_spares_forecast(
    product: Product, history: History, outlook: Projection, findings: Findings, caveats: list[str]
) -> tuple[Demand, list[str]]:
    """It needs `outlook`, so that a model too weak for the claims' forecast gives none of spares either."""
    stated, confidence, fleet = product.settings.spares, product.settings.confidence, product.whole
    of_unit, names = _regions_of(product)
    regions, spans = Regions.of(fleet, of_unit, len(names)), _spans(product, history.assumptions.horizon)
    demand = spares_demand(outlook.model, fleet, regions, spans)

    names = [*names, ALL]
    shown = np.s_[:, : len(names) - (stated is None), : len(demand.months)]
    columns = {"extrapolated": demand.extrapolated[shown]}
    for name in ("in_warranty", "out_of_warranty")[: 1 + bool(stated)]:
        own = getattr(demand, name)[shown]
        columns |= bounded(name, (own.mean, *own.bounds(confidence)))
    part, region, month = np.indices(columns["extrapolated"].shape).reshape(3, -1)
    findings.add(
        "spares_forecast",
        failure_mode=np.array([*demand.parts, ALL], dtype=object)[part],
        region=np.array(names, dtype=object)[region],
        month=demand.months.astype("datetime64[M]").astype("datetime64[D]")[month],
        **{name: values.ravel() for name, values in columns.items()},
    )
    caveats += (
        _about_cover(outlook.model, stated) + _about_wear(demand, fleet) + _about_regions(product, regions, names)
    )
    return demand, names


@step("spares_plan", fills=["spares_demand", "spares_plan"])
def add_spares_demand(
    product: Product, spares_forecast: tuple[Demand, list[str]], findings: Findings, caveats: list[str]
) -> None:
    """The plan itself is of all products together, and `plan.py` draws it up from these rows."""
    if product.settings.spares is None:
        raise NotEstimableError(NOT_ASKED_FOR)
    (demand, regions), left_out = spares_forecast, set(map(folded, product.settings.not_stocked))
    stocked = np.flatnonzero([folded(name) not in left_out for name in demand.parts])
    planned = np.s_[stocked, :, -len(SPANS) :]
    total = demand.total[planned]
    part, region, span = np.indices(total.mean.shape).reshape(3, -1)
    findings.add(
        "spares_demand",
        failure_mode=np.array(demand.parts, dtype=object)[stocked[part]],
        region=np.array(regions, dtype=object)[region],
        span=np.array(SPANS, dtype=object)[span],
        demand=total.mean.ravel(),
        extrapolated=demand.extrapolated[planned].ravel(),
        process_sd=np.sqrt(total.variance).ravel(),
        parameter_sd=(total.mean * total.error).ravel(),
    )
    caveats.append("Units still to be sold, and parts for recalls, are not in the plan.")


def _regions_of(product: Product) -> tuple[Ints, list[str]]:
    """Each unit's region, and their names."""
    if product.region is None:
        name = UNKNOWN if product.settings.region_keys else UNSPECIFIED
        return np.zeros(len(product.fleet.units.exit), dtype=np.int64), [name]
    codes, of_unit = distinct(product.region.codes + 1)
    if len(codes) > MOST_REGIONS:
        raise NotEstimableError(
            f"spares.region names a column with {len(codes):,} values, and the limit is {MOST_REGIONS}. "
            "Name one of countries or depots."
        )
    return of_unit, [(UNKNOWN, *product.region.values)[code] for code in codes]


def _spans(product: Product, horizon: float) -> Spans:
    if (stated := product.settings.spares) is None:
        return Spans(horizon)
    support = math.floor(in_age_units(stated.support, product.age_unit, "spares.support"))
    if not 1 <= support <= 12 * MOST_YEARS * steps_in_month(calendar_of(product.fleet)):
        raise NotEstimableError(f"spares.support should be from one step of age to {MOST_YEARS} years.")
    lead_time = stated.lead_time
    if isinstance(lead_time, str):  # not rounded, since a Nevada chart's steps are whole months
        lead_time = float((text_in_days(lead_time) or 0) / (days_in(product.age_unit) or 1))
    return Spans(horizon, lead_time, support)


def _about_cover(model: FailureModel, stated: Spares | None) -> list[str]:
    notes = [NO_REPORT_DATES] * lacks_report_dates(model.table.exposure)
    if stated is None:
        return [*notes, "Only failures in warranty are forecast. For those after it, add a [spares] section."]
    notes.append(
        "Demand out of warranty is an extrapolation. It counts every failure, wherever the part is then bought, and "
        "units leave only as their end_date, or a claim that ends them, has shown."
    )
    if model.usage_rate is None and np.isfinite(model.table.usage_limits).any():
        notes.append(
            "With no usage readings, failures past the usage limit cannot be told, so demand out of warranty is too "
            "low. Add readings or [usage_rate]."
        )
    if np.isinf(model.table.exposure.fleet.units.age_limit).any():
        notes.append("A unit with no age limit counts as out of warranty once reserve.horizon has passed.")
    return notes


def _about_wear(demand: Demand, fleet: Fleet) -> list[str]:
    """A curve that rises without end may ask for many of one part for each unit."""
    after, claims = (
        demand.out_of_warranty.mean[:-1, -1, -1],
        sum_by(fleet.claims.mode, fleet.claims.weight, len(demand.parts)),
    )
    per_unit = after / fleet.units.weight.sum() * (after > _MANY_TIMES_THE_CLAIMS * claims)
    if per_unit.max() < _MANY_A_UNIT:
        return []
    return [
        f"Out of warranty, {demand.parts[per_unit.argmax()]} comes to {per_unit.max():,.1f} failures a unit, as its "
        "rate goes on as it began. If a repair fits a new part, or worn units are scrapped, far fewer are needed."
    ]


def _about_regions(product: Product, regions: Regions, names: list[str]) -> list[str]:
    if product.settings.region_keys and names[:-1] == [UNKNOWN]:
        return [f"No unit has a value in the column {product.settings.region_keys[0]!r}, so all are of one region."]
    if not regions.places_claims(product.whole):
        return ["Counted claims do not say which region they are from, so each part is spread as the units are."]
    return []
