"""What a reader of the forecast and the reserve should know about how they came about."""

import math
from dataclasses import dataclass, field

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.forecast.cover import RECENT_MONTHS, only_records_end, recent_from
from claimcurve.stats.forecast.projection import Forecast
from claimcurve.stats.months import calendar_of

NO_REPORT_DATES = (
    "The claims have no report dates, so those not reported yet cannot be allowed for: the latest rates and the "
    "reserve may be too low. Add a report_date column."
)
_SHARE_WORTH_A_WORD = 0.01
_DRIFT_WORTH_A_WARNING = 0.1


@dataclass(frozen=True)
class Caveats:
    texts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # those of the texts that may change a decision

    def warn(self, text: str) -> None:
        self.texts.append(text)
        self.warnings.append(text)


def forecast_caveats(product: Product, outlook: Forecast) -> Caveats:
    caveats = Caveats()
    _about_the_model(outlook, caveats)
    _about_the_cover(product, caveats)
    if lacks_report_dates(outlook.cover.exposure):
        caveats.texts.append(NO_REPORT_DATES)
    if outlook.batch_error > _SHARE_WORTH_A_WORD:
        caveats.texts.append(
            "Units sold in different quarters claim at clearly different rates. The forecast takes them as alike, "
            "with wider bounds; cohort_rates and alerts show which stand out."
        )
    if outlook.cut_off_delays:
        caveats.warn(
            "Claims take nearly as long to be reported as the records are old, so longer delays may be hidden. "
            "The forecast and the reserve may be too low, and their bounds are wider."
        )
    if abs(outlook.drift) > _DRIFT_WORTH_A_WARNING:
        caveats.warn(
            f"Claims reported in the last {RECENT_MONTHS} months ran about {abs(math.expm1(outlook.drift)):.0%} "
            f"{'above' if outlook.drift > 0 else 'below'} the curve that the forecast follows, so its bounds are "
            f"wider. If that lasts, the reserve is too {'low' if outlook.drift > 0 else 'high'}."
        )
    return caveats


def lacks_report_dates(exposure: Exposure) -> bool:
    """A Nevada chart's columns are months of return already, so it needs none."""
    calendar = exposure.fleet.calendar
    return bool(calendar and calendar.step == "D" and exposure.fleet.modes and exposure.reported is None)


def _about_the_model(outlook: Forecast, caveats: Caveats) -> None:
    total, model = outlook.claims.mean[-1, -1], outlook.model
    share = outlook.extrapolated.sum() / total if total else 0.0
    if model is None or share < _SHARE_WORTH_A_WORD:
        return
    beyond = f"{share:.0%} of the forecast claims lie at ages that too few units have reached"
    if model.oldest_age is None:
        caveats.warn(f"{beyond}. The claims are too few to fit a curve to, so their mean rate so far is carried on.")
    elif model.usage_rate is None and np.isfinite(outlook.cover.usage_limits).any():
        caveats.warn(
            f"{beyond}, and are extrapolated by age alone although there is a usage limit. Heavy users leave cover "
            "first, so the forecast and the reserve may be far too high. Add usage readings or [usage_rate]."
        )
    else:
        caveats.texts.append(f"{beyond}, and come from the fitted intensities.")


def _about_the_cover(product: Product, caveats: Caveats) -> None:
    fleet, units = product.fleet, product.fleet.units
    if np.isinf(units.age_limit).any():
        caveats.texts.append(
            f"Units with no age limit are followed for reserve.horizon: {product.settings.reserve.horizon}."
        )
    cut_short = units.end_age < units.age_limit
    if not cut_short.any():
        return
    if calendar_of(fleet).step == "M":
        if (cut_short & (units.start + units.end_age < calendar_of(fleet).as_of)).any():
            caveats.warn(
                "The chart is blank for some months up to as_of. Their claims are forecast for the next month."
            )
        return
    going_on = only_records_end(fleet) & cut_short
    if count := units.weight @ going_on:
        caveats.texts.append(
            f"The end_date of {count:,.0f} units is taken as the end of the records, not of their service, "
            "because it falls on or just after as_of."
        )
    ending = cut_short & ~going_on
    if count := units.weight @ ending:
        caveats.texts.append(f"{count:,.0f} units make no claims after their end_date.")
    last_day, calendar = units.start + np.minimum(units.end_age, units.age_limit), calendar_of(fleet)
    lately = last_day > recent_from(calendar)
    gone = units.weight @ (lately & ending & (last_day < calendar.as_of))
    if 2 * gone > units.weight @ lately:
        caveats.warn(
            f"{gone:,.0f} of the {units.weight @ lately:,.0f} units in service in the last {RECENT_MONTHS} months have "
            "reached their end_date, so no new failure is forecast for them. If that date only ends their records, "
            "the forecast is too low: set as_of to it."
        )
