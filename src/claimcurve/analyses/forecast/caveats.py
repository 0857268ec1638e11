"""What a reader of the forecast and the reserve should know about how they came about."""

from dataclasses import dataclass, field

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.stats.constants.priors import DEFECTS
from claimcurve.stats.exposure import Exposure, cut_off_delays
from claimcurve.stats.failure.averaging import FORERUNNER
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.failure.rate_model import CONSTANT
from claimcurve.stats.failure.terms import months_from_now
from claimcurve.stats.forecast.drift import without_drift_factors
from claimcurve.stats.forecast.projection import Projection, claims_in
from claimcurve.stats.months import DAYS_IN_MONTH, calendar_of
from claimcurve.stats.service import only_records_end

NO_REPORT_DATES = (
    "The claims have no report dates, so those not reported yet cannot be allowed for: the latest rates and the "
    "reserve may be too low. Add a report_date column."
)
_SHARE_WORTH_A_WORD = 0.01
_WIDTH_WORTH_A_WORD = 0.15
_RECENT_MONTHS = 6


@dataclass(frozen=True)
class Caveats:
    texts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # those of the texts that may change a decision

    def warn(self, text: str) -> None:
        self.texts.append(text)
        self.warnings.append(text)


def forecast_caveats(product: Product, outlook: Projection) -> Caveats:
    caveats, model = Caveats(), outlook.model
    _about_ages_unseen(outlook, caveats)
    _about_defects(outlook, caveats)
    _about_the_cover(product, caveats)
    _about_the_drift(model, product.settings.confidence, caveats)
    for part in model.parts:
        _about_convergence(part, caveats)
    if lacks_report_dates(model.table.exposure):
        caveats.texts.append(NO_REPORT_DATES)
    if cut_off_delays(model.table.exposure):
        caveats.warn(
            "Claims take nearly as long to be reported as the records are old, so longer delays may be hidden. "
            "The forecast and the reserve may be too low, and their bounds are wider."
        )
    if model.frame.immature is not None:
        caveats.warn(
            "The latest weeks have far fewer claims than the months before. They are taken to be incomplete, and not "
            "a sign of a cure. Set as_of to the last day for which all claims are in, or add a report_date column."
        )
    if model.has_unstated_ends:
        caveats.warn(
            "No unit has claimed twice, though many should have by chance, so a claim is taken to end its unit."
        )
    elif ending := [mode.name for mode in model.every_row if mode.main.terminal_share > 0.5]:
        caveats.texts.append(f"A claim of {', '.join(ending)} ends its unit, so the fleet shrinks as they come.")
    if model.exits:
        caveats.texts.append(f"{model.exits.count:,.0f} units have left for other reasons, and more are forecast to.")
    if borrowing := [mode.name for mode in model.every_row if mode.main.rates.families.get(FORERUNNER, 0) > 0.5]:
        caveats.texts.append(f"The curve by age of {', '.join(borrowing)} is mostly that of {product.settings.like}.")
    return caveats


def lacks_report_dates(exposure: Exposure) -> bool:
    """A Nevada chart's columns are months of return already, so it needs none."""
    calendar = exposure.fleet.calendar
    return bool(calendar and calendar.step == "D" and exposure.fleet.modes and exposure.reported is None)


def _about_the_drift(model: FailureModel, confidence: float, caveats: Caveats) -> None:
    is_soon = months_from_now(model.table) < 12
    stated, fitted = (
        np.ptp(claims_in(each, is_soon).bounds(confidence)) for each in (model, without_drift_factors(model))
    )
    if abs(stated - fitted) > max(_WIDTH_WORTH_A_WORD * fitted, 1):  # a count's bounds are rounded
        caveats.texts.append(
            f"The bounds of the next year's claims are {abs(stated / fitted - 1):.0%} "
            f"{'wider' if stated > fitted else 'narrower'} than the fit alone makes them, since the drift to come is "
            "also judged by this fleet's past years and by what is usual. See drift_factor in failure_models."
        )


def _about_convergence(model: FailureModel, caveats: Caveats) -> None:
    if flat := [mode.name for mode in model.modes if mode.severity and not mode.severity.has_converged]:
        caveats.warn(f"The trend in the cost of {', '.join(flat)} did not converge, so the plain mean stands in.")
    if not model.shared_converged:
        caveats.warn("The effects that the modes have in common did not converge, and are left out.")
    if model.exits and not model.exits.rates.has_converged:
        caveats.warn(f"The rate of other exits did not converge, so the simpler {model.exits.rates.form} stands in.")


def _about_defects(outlook: Projection, caveats: Caveats) -> None:
    for part in outlook.model.parts:
        for mode in part.modes:
            if not (defect := mode.defect):
                continue
            is_sure, first = defect.chance > DEFECTS.sure, np.datetime64(defect.first_month, "M")
            to_come = part.claim_rates(mode) @ part.to_come
            text = (
                f"{mode.name} {'has' if is_sure else f'may have ({defect.chance:.0%})'} a new defect in units built "
                f"from {first}. From {mode.claims:,.0f} claims so far, about {to_come:,.0f} more are forecast and "
                "reserved for. Those units are young, so the number may be several times off."
            )
            (caveats.warn if is_sure else caveats.texts.append)(text)


def _about_ages_unseen(outlook: Projection, caveats: Caveats) -> None:
    total, model = outlook.claims.mean[-1, -1], outlook.model
    share = outlook.extrapolated / total if total else 0.0
    if share < _SHARE_WORTH_A_WORD:
        return
    beyond = f"{share:.0%} of the forecast claims lie at ages that too few units have reached"
    if all(mode.rates.form == CONSTANT for mode in model.every_mode):
        caveats.warn(f"{beyond}. The claims are too few to fit a curve to, so their mean rate so far is carried on.")
    elif model.usage_rate is None and np.isfinite(model.table.usage_limits).any():
        caveats.warn(
            f"{beyond}, and are extrapolated by age alone although there is a usage limit. Heavy users leave cover "
            "first, so the forecast and the reserve may be far too high. Add usage readings or [usage_rate]."
        )
    else:
        caveats.texts.append(f"{beyond}, and come from an average over candidate curves.")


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
    lately = last_day > calendar.as_of - _RECENT_MONTHS * DAYS_IN_MONTH
    gone = units.weight @ (lately & ending & (last_day < calendar.as_of))
    if 2 * gone > units.weight @ lately:
        caveats.warn(
            f"{gone:,.0f} of the {units.weight @ lately:,.0f} units in service in the last {_RECENT_MONTHS} months "
            "have reached their end_date, so no new failure is forecast for them. If that date only ends their "
            "records, the forecast is too low: set as_of to it."
        )
