import numpy as np
import pytest
from scipy import integrate, stats

from claimcurve._compat import lexis
from claimcurve._compat.prediction import Prediction
from claimcurve._compat.scatter import clear_log_ratio
from claimcurve._compat.steady_forecast.claim_costs import claim_costs
from claimcurve._compat.steady_forecast.extrapolation import Knots
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import group_alike
from claimcurve.stats.numerics.overdispersion import dispersion
from tests.analyses.fleets import Claim, Unit, fleet_of


@pytest.mark.parametrize("seed", range(5))
def test_sums_over_dates_and_ages_match_a_loop(seed):
    random = np.random.default_rng(seed)
    start, first = random.integers(0, 300, 30), random.integers(0, 20, 30)
    last, weight = first + random.integers(-1, 200, 30), random.integers(1, 10**7, 30).astype(float)
    weights = random.random((280, 3)) * (random.random((280, 3)) < 0.7)
    slow = np.zeros((3, 220))
    for unit in range(30):
        for age in range(first[unit], last[unit] + 1):
            if 100 <= start[unit] + age < 380:
                slow[:, age] += weight[unit] * weights[start[unit] + age - 100]
    table = lexis.Spans(start, first, last, weight).by_age(100, weights, 220)
    np.testing.assert_allclose(table, slow, rtol=1e-12)


def test_rows_are_grouped_by_all_of_their_columns():
    columns = np.array([[5, -3, 5, 5, -3], [1, 1, 1, 10**12, 1], [0, 0, 0, 0, 0]])
    one, place = group_alike(*columns)
    assert len(one) == 3
    np.testing.assert_array_equal(columns[:, one][:, place], columns)


@pytest.mark.parametrize("mean", [0.3, 2, 15, 400])
@pytest.mark.parametrize("spread", [1.001, 1.5, 6])
def test_bounds_of_a_count_are_within_one_of_the_negative_binomial(mean, spread):
    bounds = Predicted(np.array([mean]), np.array([mean * spread]), np.zeros(1), is_count=True).bounds(0.95)
    exact = stats.nbinom(mean / (spread - 1), 1 / spread).ppf([0.025, 0.975])
    np.testing.assert_allclose(np.ravel(bounds), exact, atol=1)


def test_a_rate_estimated_from_no_claims_is_not_a_certain_zero():
    # Ten times the exposure is still to come: the bound is about ten times the 3.69 of a Poisson count of 0.
    lower, upper = Prediction(np.zeros(1), np.zeros(1), np.array([10.0]), None).bounds(0.95)
    assert lower == 0
    assert upper == pytest.approx(38, abs=1)


@pytest.mark.parametrize("usage_limit", [60_000, 3000, np.inf])
def test_the_rate_in_cover_matches_adaptive_quadrature(usage_limit):
    intensity = Intensity("power", {"shape": 2.5, "a0": 2000, "a1": 1, "r0": 55})
    rates = Distribution("lognormal", {"median": 55, "sigma": 0.5})

    def slow(age):
        def claims(rate):
            rise = ((age + 0.5) ** 2.5 - max(age - 0.5, 0) ** 2.5) * (rate / 55 / 2000) ** 2.5
            return rise * stats.lognorm.pdf(rate, 0.5, scale=55)

        return integrate.quad(claims, 0, min(usage_limit / max(age, 0.25), 3000), epsabs=0)[0]

    ages = (0, 30, 400, 1096)
    np.testing.assert_allclose(Knots(ages).rate(intensity, rates, usage_limit), [slow(age) for age in ages], rtol=1e-3)


def test_dispersion_finds_noise_and_passes_over_steps_and_spikes():
    scores = np.random.default_rng(1).standard_normal(200)
    assert dispersion(scores + 20 * (np.arange(200) > 100) + 50 * (np.arange(200) == 7)) == 1
    assert dispersion(3 * scores) == pytest.approx(9, rel=0.3)
    assert dispersion(scores + 5.0 * np.arange(200), order=2) == 1


def test_only_a_clear_gap_is_believed():
    gaps = clear_log_ratio(np.array([0.0, 110, 20_000]), np.array([1.0, 100, 10_000]))
    np.testing.assert_allclose(gaps, [0, 0, np.log(2)], atol=0.002)


def test_cost_follows_the_ages_to_come_only_where_it_clearly_changes_with_age():
    early = [Claim(1, mode, cost) for mode in ("fan", "pump") for cost in [90, 110] * 50]
    late = [Claim(9, "fan", cost) for cost in [92, 112] * 50] + [Claim(9, "pump", cost) for cost in [890, 910] * 50]
    claims = fleet_of([Unit(10, early + late)]).claims
    costs = claim_costs(claims, 2, stands_for=(claims.age == 9) * 1.0)
    assert costs.mean[0] == 101  # the plain mean
    assert costs.mean[1] == pytest.approx(900, rel=0.03)
