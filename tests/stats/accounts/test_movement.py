"""The lines of a disclosure and their causes, worked by hand."""

from datetime import date

import numpy as np
import pytest

from claimcurve.stats.accounts.exchange import ExchangeRates, mean_rate
from claimcurve.stats.accounts.movement import Movement
from claimcurve.stats.accounts.owed import Owed, in_cents
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.accounts.position import Position
from claimcurve.stats.fleet import Calendar

DECEMBER = Calendar("M", 12 * 54 + 11)  # of 2024, on whole months


def test_a_payment_unwinds_until_it_falls_due():
    # At 1% a month, and from the middle of each month: one payment falls due within the quarter, and one does not.
    rate = 1.01**12 - 1
    position = Position.of(300, 0, rate, {date(2025, 1, 1): 100, date(2025, 6, 1): 200})
    expected = 100 * (1 - 1.01**-0.5) + 200 * (1.01**-2.5 - 1.01**-5.5)
    assert position.unwinding(DECEMBER, DECEMBER.as_of + 3) == pytest.approx(expected)
    assert position.due_by(DECEMBER, DECEMBER.as_of + 3).sum() == 100


def test_a_period_that_goes_as_expected_has_no_change_in_estimate():
    flow, then = np.random.default_rng(0).random(900) * 100, Calendar("D", Calendar("D", 0).step_of("2024-09-30"))
    now = Calendar("D", then.as_of + 92)
    opening, closing = (
        Owed(in_cents(*[each.sum()] * 3), each).position(PaymentTerms(day, None, 0.1))
        for each, day in ((flow, then), (flow[92:], now))
    )
    moved = Movement(opening, closing, flow[:92].sum(), unwinding=opening.unwinding(then, now.as_of))
    assert moved.lines["discount_unwinding"] > 800
    assert moved.lines["change_in_estimate"] == pytest.approx(0, abs=0.2)


def test_the_lines_and_their_causes():
    moved = Movement(
        Position(1000, 900, 0.05),
        Position(1300, 1180, 0.05),
        paid=200,
        new=300,
        new_discounted=270,
        unwinding=18,
        revaluation=1.1,
        restated=1150,
        variances=(10, 20, 5),
        booked=950,
    )
    assert [*moved.lines.values()] == [950, 270, -200, 46, 19, 95, 1180]
    # Not discounted, the change is 1300 - (1100 + 300 - 200) = 100, of which 50 + 35 are explained.
    assert [*moved.causes.values()] == [-50, 50, 10, 20, 5, -4, 15]


def test_what_is_due_within_a_year_of_the_middle_of_a_month():
    terms = PaymentTerms(Calendar("D", Calendar("D", 0).step_of("2023-06-15")))
    assert Owed(in_cents(1000, 1000, 1000), np.ones(1000)).due_within_year(terms) == 366


def test_an_earlier_rate_is_the_closes_or_else_the_tables():
    rates = ExchangeRates(("USD",), (np.array([0, 100]),), (np.array([1.0, 0.8]),))
    assert rates.then_over_now(99, {}).tolist() == [1.25, 1]
    assert rates.then_over_now(99, {"USD": 0.4}).tolist() == [0.5, 1]
    assert mean_rate(np.array([80.0, 120]), np.array([1.25, 1])) == pytest.approx(220 / 200)
