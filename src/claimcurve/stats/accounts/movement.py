"""Why a liability moved since an earlier day. Every line and cause is in whole cents, and they add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.hindsight import VARIANCES
from claimcurve.stats.accounts.position import Position

LINES = (
    "opening",
    "new_warranties",
    "paid",
    "change_in_estimate",
    "discount_unwinding",
    "currency_translation",
    "closing",
)
CAUSES = ("booked_difference", "restatement", *VARIANCES, "discounting", "other")


@dataclass(frozen=True)
class Movement:
    """Of one liability. Amounts are not discounted unless they say so."""

    opening: Position  # ours, at the exchange rates of its day
    closing: Position
    paid: float
    new: float = 0.0
    new_discounted: float = 0.0
    unwinding: float = 0.0  # of our opening
    revaluation: float = 1.0  # of the opening, by exchange rates alone
    restated: float | None = None  # the opening by today's data and rates; None where they give none
    variances: Sequence[float] = (0.0, 0.0, 0.0)
    booked: float | None = None  # in place of our opening's present value

    @property
    def lines(self) -> dict[str, float]:
        """`LINES` at present value, each with its sign."""
        ours = self.opening.present_value
        opening, closing = cents(ours if self.booked is None else self.booked), self.closing.present_value
        new, paid = cents(self.new_discounted), cents(-self.paid)
        unwinding = cents(self.unwinding * opening / ours if ours else 0.0)
        translation = cents(opening * (self.revaluation - 1))
        change = cents(closing - (opening + new + paid + unwinding + translation))
        return dict(zip(LINES, (opening, new, paid, change, unwinding, translation, closing), strict=True))

    @property
    def causes(self) -> dict[str, float]:
        """Of the line `change_in_estimate`."""
        lines, revalued = self.lines, self.opening.reserve * self.revaluation
        difference = cents(self.opening.present_value - lines["opening"])
        undiscounted = self.closing.reserve - (revalued + self.new - self.paid)
        is_discounted = self.opening.discount_rate or self.closing.discount_rate
        discounting = lines["change_in_estimate"] - difference - undiscounted if is_discounted else 0.0
        restatement = 0.0 if self.restated is None else self.restated - revalued
        explained = [cents(each) for each in (difference, restatement, *self.variances, discounting)]
        return dict(zip(CAUSES, (*explained, cents(lines["change_in_estimate"] - sum(explained))), strict=True))


def roll_forward(movements: Sequence[Movement], booked: float | None) -> tuple[dict[str, float], dict[str, float]]:
    """Several liabilities as one, not discounted: the figures of `reserve_rollforward`, and their causes."""
    openings = [each.opening.reserve if each.booked is None else each.booked for each in movements]
    opening = cents(sum(openings) if booked is None else booked)
    new, paid = (cents(sum(getattr(each, name) for each in movements)) for name in ("new", "paid"))
    closing = cents(sum(each.closing.reserve for each in movements))
    change = cents(closing - (opening + new - paid))
    translation = cents(sum(amount * (each.revaluation - 1) for amount, each in zip(openings, movements, strict=True)))
    restated = [each.restated for each in movements if each.restated is not None]
    causes = {"restatement": cents(sum(restated) - opening - translation) if restated else 0.0}
    causes |= {name: cents(sum(each.variances[at] for each in movements)) for at, name in enumerate(VARIANCES)}
    causes |= {"other": cents(change - translation - sum(causes.values()))}
    figures = {"opening": opening, "new_sales": new, "paid": paid, "change_in_estimate": change, "closing": closing}
    return figures, causes | ({"currency_translation": translation} if translation else {})
