"""The drift to come, as a fleet's record and the usual drift rescale it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.forecast_accuracy import ASSUMPTIONS, reserve_outcome
from benchmarks.worlds import ONE_MODE, WORLDS, with_modes
from claimcurve.simulation.truth import simulate
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.failure.failure_model import NewDefect
from claimcurve.stats.failure.terms import CALENDAR, DRIFTING, months_from_now
from claimcurve.stats.forecast.drift import credible_scale, record_factor, with_drift_factors, without_drift_factors
from claimcurve.stats.forecast.history import History
from claimcurve.stats.forecast.projection import project
from tests.analyses.fleets import Results


def fleet_that_wanders(sigma, **changes):
    return simulate(with_modes(replace(ONE_MODE, **changes), walk_sigma=sigma), 1).fleet()


@cache
def fitted(sigma):
    return History(Exposure(fleet_that_wanders(sigma)), ASSUMPTIONS).fit()


def with_mode(model, **changes):
    return replace(model, modes=(replace(model.modes[0], **changes),))


def test_a_record_worked_by_hand():
    assert credible_scale(np.zeros(0), np.zeros(0)) == 1
    # Two years without error, beside the prior's two: 2 / 4.
    assert credible_scale(np.zeros(2), np.ones(2)) ** 2 == pytest.approx(1 / 2)
    # A score of -9 counts as 2: (2 + 1 × 4 + ½ × 1) / 3½.
    assert credible_scale(np.array([-9, 1]), np.array([1, 0.5])) ** 2 == pytest.approx(13 / 7)


def test_the_record_matches_a_loop_over_cut_offs():
    model = fitted(0.1)
    [mode], cells, months = model.modes, model.table.cells, months_from_now(model.table)
    expected, ago = model.claim_rates(mode) * cells.in_hand, -months[cells.period]
    path = mode.rates.part(model.frame.design, CALENDAR, DRIFTING)[0][cells.period]
    kernel = sum(term.variance * term.kernel for term in mode.rates.terms if term.name in DRIFTING)
    squares, years = 2.0, 2.0
    for back in range(3, 48, 3):
        error, variance, weights = 0.0, 0.0, np.zeros(len(months))
        for sign, held in ((1, (ago < back) & (ago > max(back - 12, 0))), (-1, (ago > back) & (ago < back + 12))):
            error += sign * np.log((model.claims[held].sum() + 0.5) / ((expected / np.exp(path))[held].sum() + 0.5))
            variance += mode.rates.dispersion / expected[held].sum()
            np.add.at(weights, cells.period[held], sign * expected[held] / expected[held].sum())
        weight = min(back / 12, 1) * 0.5 ** (back / 24) / 4
        squares, years = squares + weight * min(error**2 / (variance + weights @ kernel @ weights), 4), years + weight
    assert record_factor(model) == pytest.approx(np.sqrt(squares / years))


def test_years_that_differ_more_than_the_fit_allows_widen_the_bounds():
    model = fitted(0)
    by_year = 1 + 0.2 * (-1) ** np.floor(months_from_now(model.table) / 12)
    rough = replace(model, claims=model.claims * by_year[model.table.cells.period])
    assert record_factor(model) < 1.1 < 1.3 < record_factor(rough)
    assert project(with_drift_factors(rough)).claims.error[-1, -1] > project(model).claims.error[-1, -1]


@pytest.mark.parametrize(("sigma", "sign"), [(0, 1), (0.15, -1)])
def test_a_calm_fit_is_widened_and_a_rough_one_narrowed_and_no_estimate_moves(sigma, sign):
    stated, alone = (project(each).cost for each in (fitted(sigma), without_drift_factors(fitted(sigma))))
    assert np.sign(stated.error[-1, -1] - alone.error[-1, -1]) == sign
    assert (stated.mean == alone.mean).all() and (stated.variance == alone.variance).all()
    # All of the change is in the part that products share.
    change = (stated.error**2 - alone.error**2)[-1, -1] * alone.mean[-1, -1] ** 2
    assert change == pytest.approx(stated.shared**2 - alone.shared**2)


def test_the_error_of_extrapolation_is_never_narrowed():
    model = History(Exposure(fleet_that_wanders(0.15, selling_days=550)), ASSUMPTIONS).fit()

    def from_extrapolation(model):
        with_it, without = (project(with_mode(model, extrapolation_sd=sd)).cost.error[-1, -1] for sd in (0.35, 0))
        return with_it**2 - without**2

    narrowed = with_mode(model, rates=replace(model.modes[0].rates, drift_factor=0.3))
    assert from_extrapolation(narrowed) == pytest.approx(from_extrapolation(without_drift_factors(model)))
    assert from_extrapolation(narrowed) > 0.01


def test_a_new_defect_keeps_its_drift():
    model = without_drift_factors(fitted(0.15))
    assert with_drift_factors(model).modes[0].rates.drift_factor < 0.8
    assert (
        with_drift_factors(with_mode(model, defect=NewDefect(1, 0, 1, model.claims))).modes[0].rates.drift_factor == 1
    )


def test_the_factor_is_published_and_said_where_it_matters():
    rough, small = (
        Results(fleet, only=["failure_models", "warranty_reserve"])
        for fleet in (fleet_that_wanders(0.15), fleet_that_wanders(0, units=500))
    )
    assert rough.row("failure_models")["drift_factor"] < 0.8
    assert "% narrower than the fit alone" in rough.caveats("warranty_reserve")
    assert "the fit alone" not in small.caveats("warranty_reserve")


@pytest.mark.slow
def test_the_bounds_hold_where_the_rate_wanders():
    assert sum(reserve_outcome(WORLDS["wandering"], seed).covered for seed in range(12)) >= 10
