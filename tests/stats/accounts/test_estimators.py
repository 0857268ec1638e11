"""The estimators of the accounts: by hand, by a slow second opinion, and against a known truth."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.worlds import ONE_MODE
from claimcurve.simulation.truth import simulate
from claimcurve.stats.accounts.campaigns import take_up
from claimcurve.stats.accounts.goodwill import ClaimsApart, goodwill_to_come
from claimcurve.stats.accounts.payments import PaymentTerms
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.inflation import Inflation, at_todays_prices, fit_inflation
from claimcurve.stats.fleet import Calendar
from claimcurve.stats.sales_lag import assumed_sales
from tests.analyses.fleets import TODAY, Claim, Unit, fleet_of

NAN = np.nan


def test_a_mode_lengthens_or_shortens_any_offer():
    contract = Contract(Limits(365, 1000), {"battery": Limits(730, NAN), "wiper": Limits(90, np.inf)})
    assert contract.offered("Battery", Limits(365, 500)) == (730, 500)
    assert contract.offered("battery", Limits(1095, 500)) == (1095, 500)
    assert contract.offered("wiper", Limits(1095, 500)) == (90, np.inf)
    assert contract.offered("pump", Limits(30, 500)) == (30, 500)


def test_open_claims_are_paid_when_due_or_by_the_lag_that_is_left():
    terms = PaymentTerms(Calendar("D", TODAY), np.array([0.1, 0.3, 0.6, 1.0]))
    cost, reported = np.array([70.0, 5, 8]), TODAY - np.array([1, 50, 0])
    assert terms.settled(cost, reported, np.array([NAN, NAN, TODAY + 4])) == pytest.approx([35, 40, 0, 8])


def test_the_lag_to_payment_allows_for_payments_that_cannot_have_shown():
    product = simulate(replace(ONE_MODE, units=30_000, selling_days=400, mean_wait=60), 0)
    within = PaymentTerms.of(product.fleet()).paid_within
    assert np.nanmean(product.known_claims.wait) < 50
    assert np.sum(1 - within) == pytest.approx(60, rel=0.15)


def test_past_costs_come_to_todays_prices():
    fleet = fleet_of([Unit(1461, [Claim(0, cost=100), Claim(1461, cost=100), Claim(9, cost=100, imputed=True)])])
    assert sorted(at_todays_prices(fleet, Inflation(0.1)).cost) == pytest.approx([100, 123.205, 146.41])


@pytest.mark.parametrize(("inflation", "growth"), [(0.06, 0), (0, 0.4), (0.06, 0.4)])
def test_inflation_is_told_from_repairs_that_grow_dearer_with_age(inflation, growth):
    modes = (replace(ONE_MODE.modes[0], cost_growth=growth),)
    truth = replace(ONE_MODE, modes=modes, units=10_000, inflation=inflation)
    fits = [fit_inflation(simulate(truth, seed).fleet()) for seed in range(20)]
    assert np.mean([fit.rate for fit in fits]) == pytest.approx(inflation, abs=0.01)
    assert sum(abs(np.log1p(fit.rate) - np.log1p(inflation)) < 2 * fit.error for fit in fits) >= 17
    assert inflation or not any(fit.is_clear for fit in fits)


def test_goodwill_at_a_steady_rate_runs_to_the_oldest_age_seen():
    fleet = fleet_of([Unit(181, weight=100), Unit(90, weight=100)])
    ages = np.array([10.0, 20, 100])
    record = ClaimsApart(ages, np.full(3, 50.0), np.zeros(3, dtype=bool), np.full(3, TODAY), np.full(3, NAN))
    flow, total = goodwill_to_come(Exposure(fleet), record, Inflation(), horizon=1000)
    assert flow.sum() == pytest.approx(50) == total.mean[0]
    assert flow[:91] == pytest.approx(50 / 91)


@pytest.mark.parametrize("law", ["exponential", "lognormal"])
def test_a_recalls_take_up_lies_within_its_bounds(law):
    random, inside, errors = np.random.default_rng(0), 0, []
    for _ in range(30):
        share, elapsed = random.uniform(0.5, 0.95), int(random.integers(120, 600))
        count = random.binomial(3000, share)
        waits = random.exponential(170, count) if law == "exponential" else random.lognormal(4.8, 0.9, count)
        found = take_up(3000, waits[waits < elapsed + 1].astype(int), elapsed, 0.95)
        inside += found.lower <= count / 3000 <= found.upper
        errors.append(found.mean - count / 3000)
        assert found.flow.sum() == pytest.approx(found.mean - np.sum(waits < elapsed + 1) / 3000)
    assert inside >= 26
    assert np.abs(errors).mean() < 0.08  # the true shares lie 0.11 from their own mean


def test_a_recall_that_has_not_begun_costs_nothing_until_it_does():
    found = take_up(100, np.zeros(0, dtype=int), -30, 0.95, stated=0.8)
    assert (found.flow[:29].sum(), found.flow.sum()) == (0, pytest.approx(0.8))


@pytest.mark.parametrize("registering", [0, 0.4])
def test_undated_units_get_the_exposure_that_they_had(registering):
    random, count = np.random.default_rng(1), 40_000
    built = np.sort(TODAY - random.integers(0, 900, count)).astype(float)
    sold = built + np.round(random.gamma(2, 60, count))
    claimed = sold + np.round(random.exponential(3000, count))
    claimed[claimed > TODAY] = NAN
    is_registered = (random.random(count) < registering) & (sold <= TODAY)
    known = np.where(is_registered | np.isfinite(claimed), sold, NAN)
    found = np.fmin(known, assumed_sales(built, known, claimed, is_registered, TODAY))
    assert np.isfinite(found).sum() == pytest.approx((sold <= TODAY).sum(), rel=0.015)
    assert np.nansum(TODAY - found) == pytest.approx(np.maximum(TODAY - sold, 0).sum(), rel=0.015)
