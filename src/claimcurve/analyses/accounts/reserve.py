"""The tables `warranty_reserve`, `reserve_rollforward` and `reserve_changes`."""

import math
from datetime import date

import numpy as np

from claimcurve.analyses.accounts.liabilities import Owed, claims_cost, total_owed
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast.caveats import forecast_caveats
from claimcurve.analyses.forecast.mode_settings import forecast_places
from claimcurve.analyses.memory import Memory
from claimcurve.analyses.step import step
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents, split_in_cents
from claimcurve.stats.accounts.movement import roll_forward
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.failure.inflation import fit_inflation
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.forecast.reserve import BASE, EXTENDED, NO_COSTS, reserve
from claimcurve.stats.months import calendar_of, last_day, last_steps

_LEAST_EFFECT = 0.001  # of the reserve, for a cost to be worth a warning where it is no gross outlier
_OUTLIER_RATIO = 50  # times the usual cost


@step("reserve", fills=["warranty_reserve"])
def add_reserve(
    product: Product,
    history: History,
    outlook: Projection,
    payment_terms: PaymentTerms,
    findings: Findings,
    caveats: list[str],
    owed_in_cover: dict[str, Owed] | None = None,
) -> bool:
    has_delays, money, stated = history.exposure.reported is not None, {}, product.settings.reserve
    if outlook.cost is not None:
        found = reserve(outlook, product.settings.confidence)
        amount, owing = total_owed(owed_in_cover) if owed_in_cover else cents(found.amount), _open_cost(product)
        to_come = np.array([outlook.unreported_cost, outlook.cost.mean[-1, -1] - outlook.unreported_cost])
        unreported, future = split_in_cents(amount - owing, to_come)
        discounted = [
            payment_terms.schedule(owed.payments, owed.reserve.amount)[2].sum()
            for owed in (owed_in_cover or {}).values()
        ]
        money = {
            "open_cost": owing,
            "reserve": amount,
            "reserve_lower": np.minimum(cents(found.lower), amount),
            "reserve_upper": np.maximum(cents(found.upper), amount),
            "unreported_cost": unreported if has_delays else math.nan,
            "future_cost": future,
            "present_value": cents(sum(discounted)) if discounted else math.nan,
            "inflation": math.nan if stated.inflation is None else outlook.model.inflation.rate,
            "discount_rate": stated.discount_rate,
            "shared_error": outlook.cost.shared,
        }
        _warn_of_inflation(history, findings)
    findings.add(
        "warranty_reserve",
        unreported_claims=outlook.unreported if has_delays else math.nan,
        future_claims=max(outlook.claims.mean[-1, -1] - outlook.unreported, 0),
        extrapolated_claims=outlook.extrapolated,
        **money,
    )
    notes = forecast_caveats(product, outlook)
    caveats += notes.texts + ([] if money else [NO_COSTS])
    for warning in notes.warnings:
        findings.warn(warning)
    return True


@step("open_claims", adds_to=["warranty_reserve"])
def add_open_claims(product: Product, findings: Findings, reserve: bool | None = None) -> None:
    """What is owed already is shown even where nothing can be forecast."""
    if not reserve and product.whole.has_costs and product.whole.claims.is_open.any():
        findings.add("warranty_reserve", open_cost=_open_cost(product))


def _open_cost(product: Product) -> float:
    return cents(sum(claims_cost(product.whole.claims, liability, is_open=True) for liability in (BASE, EXTENDED)))


@step("odd_costs", adds_to=["warranty_reserve"])
def warn_of_odd_costs(product: Product, findings: Findings, outlook: Projection | None = None) -> None:
    """A cost raises its mode's mean, and so that of every claim to come."""
    fleet = product.whole
    for odd in product.books.odd_costs:
        message = (
            f"Row {odd.source_row} costs {odd.cost:,.2f}, where a claim of {odd.mode} usually costs {odd.usual:,.2f}."
        )
        if outlook is not None and outlook.cost is not None:
            places = forecast_places(product, outlook.modes)
            place, excess = places[fleet.modes.index(odd.mode)], odd.cost - odd.usual
            so_far = fleet.claims.cost[places[fleet.claims.mode] == place].sum()
            effect = excess * (outlook.cost.mean[place, -1] / so_far + odd.is_open)
            if effect < _LEAST_EFFECT * outlook.cost.mean[-1, -1] and odd.cost < _OUTLIER_RATIO * odd.usual:
                continue
            message += f" It adds about {effect:,.0f} to the reserve."
        findings.add("warnings", source_file=odd.source_file, message=f"{message} Correct it if it is a slip.")


@step("rollforward", fills=["reserve_rollforward", "reserve_changes"])
def add_rollforward(
    product: Product,
    history: History,
    outlook: Projection,
    owed_in_cover: dict[str, Owed],
    memory: Memory,
    findings: Findings,
    caveats: list[str],
) -> None:
    calendar, stated = calendar_of(product.fleet), product.settings.reserve.rollforward_from
    booked = {_step_ended_by(calendar, day): amount for day, amount in sorted(product.books.booked.items())}
    since = int(last_steps(calendar, calendar.months(np.array([calendar.as_of])) - 1)[0])
    since = max((step for step in booked if step < calendar.as_of), default=since)
    if day := stated or product.books.others_booked_on:
        since = _step_ended_by(calendar, day)
    moved = roll_forward(outlook.model, history, total_owed(owed_in_cover), since, booked.get(since), memory.recall)
    findings.add(
        "reserve_rollforward",
        from_date=last_day(calendar, since),
        to_date=last_day(calendar, calendar.as_of),
        opening=moved.opening,
        new_sales=moved.new_sales,
        paid=moved.paid,
        change_in_estimate=moved.change_in_estimate,
        closing=moved.closing,
        opening_is_booked=since in booked,
    )
    findings.add("reserve_changes", cause=list(moved.causes), amount=list(moved.causes.values()))
    if booked and stated and since not in booked:
        findings.warn(
            f"Nothing is booked on rollforward_from, {stated}, so the opening is worked out from today's data."
        )
    if moved.explained is None:
        caveats.append("No forecast could have been made at the opening, so the whole change is put under `other`.")
    if np.isinf(product.fleet.units.age_limit).any():
        caveats.append("With no age limit the horizon moves on with as_of, and that adds to change_in_estimate.")


def _step_ended_by(calendar: Calendar, day: date) -> int:
    """A chart of whole months can be cut only at the end of one."""
    return calendar.step_of(np.datetime64(day) + 1) - 1


def _warn_of_inflation(history: History, findings: Findings) -> None:
    stated, trend = history.assumptions.inflation, fit_inflation(history.fleet)
    if stated is None and trend.is_clear:
        findings.warn(
            f"Claims have grown {'dearer' if trend.rate > 0 else 'cheaper'} by {abs(trend.rate):.1%} a year, but the "
            'reserve stays at today\'s prices. Set reserve.inflation to a rate, or to "fitted".'
        )
