"""No fit ends unconverged in silence. Each is starved of iterations, and must refuse or say so."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import sparse

import claimcurve
from benchmarks.worlds import ONE_MODE
from claimcurve.simulation.truth import ModeTruth, simulate
from claimcurve.stats import sales_lag
from claimcurve.stats.causes import regression
from claimcurve.stats.constants.convergence import CONVERGENCE, Stop
from claimcurve.stats.failure import fitting as model_fitting
from claimcurve.stats.failure import severity
from claimcurve.stats.intensity import fits
from claimcurve.stats.life import first_failures, life_fits, repairs
from claimcurve.stats.mixed_poisson import fitting
from claimcurve.stats.monitoring import scanning
from claimcurve.stats.numerics import newton, power_sums
from claimcurve.stats.numerics.newton import NotConvergedError, by_differences, maximise
from claimcurve.stats.time_scales import fits as time_scales
from claimcurve.stats.usage import baseline_correction, rates
from tests.analyses.fleets import Claim, Results, Unit, fleet_of, random_units

NEVER = Stop(tolerance=0, iterations=1)
TWO_MODES = (ModeTruth("gear", 2, 1500, cost_growth=0.6), ModeTruth("fan", 0.8, 3000))


@pytest.fixture(scope="module")
def fleet():
    return simulate(replace(ONE_MODE, modes=TWO_MODES, units=3000), 0).fleet()


@pytest.fixture
def starve(monkeypatch):
    return lambda module, **stops: monkeypatch.setattr(module, "CONVERGENCE", CONVERGENCE._replace(**stops))


def stalling(search, when=lambda *_: True):
    def stalled(*arguments, **options):
        found = search(*arguments, **options)
        return replace(found, converged=found.converged & (not when(*arguments)))

    return stalled


def warnings_of(results):
    return " ".join(results.column("warnings", "message"))


def test_derivatives_by_differences_are_those_of_a_polynomial():
    objective = by_differences(lambda p, _: p[..., 0] ** 2 * p[..., 1] - p[..., 1] ** 3, 1e-3)
    value, gradient, hessian = objective(np.array([[2.0, 3.0]]), np.arange(1))
    assert (value[0], *gradient[0], *hessian.ravel()) == pytest.approx((-15, 12, -23, 6, 4, 4, -18), abs=1e-5)


def test_the_optimiser_says_which_rows_ran_out_of_steps():
    found = maximise(by_differences(lambda p, _: -np.cosh(p[..., 0]), 1e-3), np.array([[0.1], [9.0]]), -20, 20, steps=4)
    assert found.converged.tolist() == [True, False]


def test_a_regression_finds_a_ratio_by_hand_and_lets_a_separated_one_run():
    columns = sparse.csr_array([[1.0, 0, 0], [1, 1, 0], [1, 0, 1]])
    sample = regression.Sample(columns, np.arange(3), np.ones(3), np.array([10.0, 60, 0]), False)
    level, ratio, separated = regression.regress(regression.Offset(sample, np.array([5.0, 10, 5]))).coefficients
    assert np.exp([level, ratio]) == pytest.approx([10 / 5, (60 / 10) / (10 / 5)], rel=1e-7)
    assert separated < -15


@pytest.mark.parametrize("step", [None, "D"])
def test_an_unconverged_regression_gives_no_ratios(starve, step):
    starve(regression, regression=NEVER)
    units = [replace(u, claims=[c for c in u.claims if c.age > u.entry]) for u in random_units(0, 70)]
    results = Results(fleet_of(units, step=step), only=["risk_factors"], compare_by=["plant"])
    assert not results.rows("risk_factors")
    assert "did not converge" in results.skipped("risk_factors")
    assert "So pump has no risk_factors" in warnings_of(results)


def test_an_unconverged_scan_names_its_modes(starve, fleet):
    starve(scanning, scan=NEVER)
    results = Results(fleet, only=["alerts"])
    for mode in ("gear", "fan", "(all)"):
        assert f"The scan of {mode} did not converge" in warnings_of(results)
        assert f"The scan of {mode} did not converge" in results.caveats("alerts")


def test_a_failure_model_that_runs_out_of_iterations_falls_back_by_name(starve, fleet):
    starve(fitting, failure_model=NEVER)
    results = Results(fleet, only=["warranty_reserve"])
    assert set(results.column("failure_models", "converged")) == {False}
    assert "The failure model of gear did not converge" in warnings_of(results)


@pytest.mark.parametrize(
    ("module", "name", "words"),
    [
        (severity, "fit_mixed", "The trend in the cost of gear did not converge"),
        (model_fitting, "fit_shared_effects", "The effects that the modes have in common did not converge"),
    ],
)
def test_a_part_of_the_forecast_that_is_left_out_is_named(monkeypatch, fleet, module, name, words):
    def fails(*_):
        raise NotConvergedError

    assert words not in warnings_of(Results(fleet, only=["warranty_reserve"]))
    monkeypatch.setattr(module, name, fails)
    assert words in warnings_of(Results(fleet, only=["warranty_reserve"]))


def test_unconverged_exits_are_named(starve):
    starve(fitting, failure_model=NEVER)
    units = [
        Unit(400, [Claim(5), Claim(10 + n)], limit=900, end=20 + 5 * n if n % 4 == 0 else np.inf) for n in range(60)
    ]
    assert "The rate of other exits did not converge" in warnings_of(
        Results(fleet_of(units), only=["warranty_reserve"])
    )


def test_lives_that_are_left_out_are_named(starve, fleet):
    starve(life_fits, part_life=Stop(1e-4, 2), lifetime=Stop(1e-4, 2))
    results = Results(fleet, only=["first_failure_fits", "lifetime_fits"])
    assert set(results.column("first_failure_fits", "distribution")) <= {"exponential"}
    assert "as they did not converge: weibull, lognormal" in results.caveats("first_failure_fits")
    assert "did not converge: weibull, " in results.caveats("lifetime_fits")


def test_an_unconverged_turnbull_curve_has_a_caveat(starve):
    found = np.random.default_rng(0).integers(10, 40, 50)
    fleet = fleet_of([Unit(age, [Claim(age)]) for age in found], step=None)
    fleet = replace(fleet, claims=replace(fleet.claims, after=fleet.claims.age - 8))
    starve(first_failures, turnbull=Stop(1e-9, 3))
    results = Results(fleet, only=["first_failure_curve"])
    row = results.row("analysis_status", analysis="first_failure_curve", failure_mode="(all)")
    assert "Turnbull's estimate for (all) did not converge" in row["reason"]


def test_a_small_degree_of_repair_is_found_beside_a_steep_profile():
    """Parabolic steps alone stopped short of it."""
    random, units, failures, degree, shape = np.random.default_rng(0), 100, 40, 0.002, 0.5
    spans, virtual = np.zeros((units, failures + 1)), np.zeros(units)
    for rank in range(failures):
        spans[:, rank] = (virtual**shape + random.exponential(size=units)) ** (1 / shape) - virtual
        virtual += degree * spans[:, rank]
    histories = repairs.Histories(np.repeat(np.arange(units), failures + 1), spans.ravel(), 0 * virtual, np.ones(units))
    fit = next(each for each in repairs.fit_repairs(histories, 0.95) if each.model == repairs.KIJIMA_1)
    on_a_grid = repairs._Likelihood(histories).maxima([(repairs.KIJIMA_1, q) for q in np.geomspace(5e-4, 8e-3, 40)])
    assert fit.converged
    assert fit.log_likelihood > on_a_grid[:, 0].max() - 0.05


def test_unconverged_repairs_are_named(starve, fleet):
    starve(repairs, repair_profile=1)
    assert "kijima_2 did not converge" in Results(fleet, only=["repair_fits"]).caveats("repair_fits")
    starve(repairs, repairs=NEVER)
    assert "did not converge" in Results(fleet, only=["repair_fits"]).skipped("repair_fits")


def test_the_wait_in_stock_is_refused_rather_than_cut_short(starve):
    random, count, today = np.random.default_rng(1), 200_000, 20_000
    built = np.sort(today - random.integers(0, 900, count)).astype(float)
    sold = built + np.round(random.gamma(2, 60, count))
    claimed = sold + np.round(random.exponential(100_000, count))
    claimed[claimed > today] = np.nan
    arguments = (built, known := np.where(np.isfinite(claimed), sold, np.nan), claimed, np.zeros(count, bool), today)
    # After 300 iterations it is still 2.4% high.
    exposure = np.nansum(today - np.fmin(known, sales_lag.assumed_sales(*arguments)))
    assert exposure == pytest.approx(np.maximum(today - sold, 0).sum(), rel=0.012)
    starve(sales_lag, sales_lag=CONVERGENCE.sales_lag._replace(iterations=300))
    with pytest.raises(NotConvergedError, match="wait in stock"):
        sales_lag.assumed_sales(*arguments)


def test_a_root_that_is_not_reached_is_refused(starve):
    starve(power_sums, power_sum=NEVER)
    with pytest.raises(NotConvergedError):
        power_sums.invert_power_sum(1.0, [(1.0, 0.5), (1.0, 3.0)])


def test_usage_rates_name_the_families_that_are_left_out(monkeypatch, fleet):
    stalled = stalling(newton.maximise_single, lambda likelihood, *_: likelihood.family(0, 0).name == "gamma")
    monkeypatch.setattr(rates, "maximise_single", stalled)
    assert "as they did not converge: gamma" in Results(fleet, only=["usage_rate_fits"]).caveats("usage_rate_fits")


@pytest.mark.parametrize(
    ("module", "table", "when"),
    [
        (baseline_correction, "usage_rate_fits", lambda *_: True),
        (time_scales, "time_scale_fits", lambda _, start, lower, upper: (lower == upper).any()),
        (fits, "intensity_fits", lambda _, start, *__: np.ptp(start, axis=0).any()),
    ],
    ids=["the working model", "a point of a profile", "a refit along an error"],
)
def test_a_fit_inside_another_stops_it(monkeypatch, fleet, module, table, when):
    monkeypatch.setattr(module, "maximise", stalling(maximise, when))
    assert "converge" in Results(fleet, only=[table]).skipped(table)


def test_undated_units_are_left_out_with_a_warning_where_their_wait_does_not_converge(starve):
    built = [date(2024, 1, 1) + timedelta(3 * n) for n in range(60)]
    sold = [day + timedelta(10 * (n % 5)) if n % 2 else None for n, day in enumerate(built)]
    units = pl.DataFrame({"unit_id": range(60), "production_date": built, "in_service_date": sold})
    claims = pl.DataFrame({"unit_id": [1, 3], "failure_date": date(2024, 9, 1)})
    starve(sales_lag, sales_lag=NEVER)
    settings = {"as_of": "2024-12-31", "undated_units": "sold"}
    with claimcurve.analyse(units, claims, settings=settings, only="reporting_delay") as results:
        assert results["warnings"]["message"].str.contains("wait in stock did not converge").any()
        assert results["units"]["in_service_date"].null_count() == 30
