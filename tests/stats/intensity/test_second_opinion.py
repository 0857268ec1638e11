"""The fits against likelihoods written unit by unit, with no cells, and climbed by a general optimiser."""

import json
import math

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import gammaln

from claimcurve.simulation.truth import ModeTruth
from claimcurve.stats.intensity.forms import FORMS, Intensity
from claimcurve.stats.usage import rates as usage_rates
from tests.analyses.models.fleets import Results, event_list, simulated, with_claims
from tests.stats.making import make_fleet

ALPHAS = {
    "age_only": lambda a0, a1, r: a0 + 0 * r,
    "inverse": lambda a0, a1, r: a0 + a1 / r,
    "exponential": lambda a0, a1, r: a0 * np.exp(a1 / r),
    "power": lambda a0, a1, r: a0 * (1 / r) ** a1,
    "eyring": lambda a0, a1, r: a0 / r * np.exp(a1 / r),
    "linear_scale": lambda a0, a1, r: a0 / (1 + a1 * r),
}


def climb(log_likelihood, start):
    top = optimize.minimize(lambda x: -log_likelihood(x), start, method="Nelder-Mead", options={"maxfev": 3000})
    return top.x, -top.fun


@pytest.fixture(scope="module")
def events():
    fleet, rates = event_list(1)
    return fleet, rates, Results(fleet, None)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reaches_the_top_of_its_likelihood(events, form):
    fleet, rates, results = events
    units, claims, r = fleet.units, fleet.claims, rates / 40

    def cumulative(x, t, r):
        if form in ALPHAS:
            return (t / ALPHAS[form](*np.abs(x[1:]), r)) ** x[0]
        a, b, c, d = np.abs(x)
        wear, power = c * (r**2 if form == "usage_squared" else 1) + d * r, 2 if form == "linear" else 3
        return (a + b * r) * t + wear * t**power / power

    def log_likelihood(x):
        early, late = (cumulative(x, (claims.age + shift) / 500, r[claims.unit]) for shift in (-1e-4, 1e-4))
        exposure = cumulative(x, units.exit / 500, r) - cumulative(x, units.entry / 500, r)
        return np.log((late - early) / 2e-4).sum() - exposure.sum()

    best, value = climb(log_likelihood, climb(log_likelihood, [1.5, 1, 0.5] if form in ALPHAS else [0.5] * 4)[0])
    row = results.row("intensity_fits", failure_mode="(all)", form=form)
    assert row["log_likelihood"] == pytest.approx(value, abs=0.25)
    found = Intensity(form, json.loads(row["parameters"]))
    for age, rate in [(300, 25), (700, 40), (500, 70)]:
        assert found.cumulative(age, rate) == pytest.approx(cumulative(best, age / 500, rate / 40), rel=0.01)


def test_time_scales_and_their_interval(events):
    fleet, rates, results = events
    failed, first = np.unique(fleet.claims.unit, return_index=True)
    end = fleet.units.exit.copy()
    end[failed] = fleet.claims.age[first]
    median = results.model.usage_rate.median

    def profile(weight):
        speed = (1 - weight + weight * rates / median) / 500

        def at(shape):
            exposure = ((end * speed) ** shape - (fleet.units.entry * speed) ** shape).sum()
            return np.log(shape * speed**shape * end ** (shape - 1) / exposure)[failed].sum()

        top = optimize.minimize_scalar(lambda shape: -at(shape), bounds=(0.3, 9), options={"xatol": 1e-8})
        return top.x, -top.fun

    likeliest, steadiest = (
        optimize.minimize_scalar(lambda weight, part=part: -profile(weight)[part], bounds=(0, 1)).x for part in (1, 0)
    )
    row, paper = (results.row("time_scale_fits", failure_mode="(all)", method=m) for m in ("likelihood", "min_cv"))
    assert (row["usage_weight"], paper["usage_weight"]) == pytest.approx((likeliest, steadiest), abs=0.01)
    assert (row["shape"], paper["shape"]) == pytest.approx((profile(likeliest)[0], profile(steadiest)[0]), rel=0.003)
    for bound in (row["usage_weight_lower"], row["usage_weight_upper"]):
        drop = 2 * (profile(likeliest)[1] - profile(bound)[1])
        assert drop == pytest.approx(3.841, abs=0.15) if 0 < bound < 1 else drop < 3.841
    # At the maximum, the cumulative hazards in K add up to the number of failures.
    speed = (1 - row["epsilon"] + row["epsilon"] * rates) / row["scale"]
    hazards = (end * speed) ** row["shape"] - (fleet.units.entry * speed) ** row["shape"]
    assert hazards.sum() == pytest.approx(len(failed), rel=0.003)
    by_age = stats.weibull_min(profile(0)[0])
    assert row["cv_age"] == pytest.approx(by_age.std() / by_age.mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "family"), [("lognormal", stats.lognorm), ("gamma", stats.gamma), ("weibull", stats.weibull_min)]
)
def test_with_every_unit_read_the_rates_get_their_plain_fit(events, name, family):
    _, rates, results = events
    fitted = family(*family.fit(rates, floc=0))
    row = results.row("usage_rate_fits", distribution=name)
    assert (row["median_rate"], row["mean_rate"]) == pytest.approx((fitted.median(), fitted.mean()), rel=1e-3)
    assert row["aic"] == pytest.approx(4 - 2 * fitted.logpdf(rates).sum(), abs=0.02)


@pytest.mark.parametrize(
    ("name", "family"), [("lognormal", stats.lognorm), ("gamma", stats.gamma), ("weibull", stats.weibull_min)]
)
def test_lifetimes_take_their_hazard_as_the_intensity(events, name, family):
    fleet, _, results = events

    def log_likelihood(x):
        life, age = family(math.exp(x[0]), scale=500 * math.exp(x[1])), fleet.claims.age
        exposure = life.logsf(fleet.units.entry) - life.logsf(fleet.units.exit)
        return (life.logpdf(age) - life.logsf(age)).sum() - exposure.sum()

    best, value = climb(log_likelihood, [0.1, -0.1])
    found = results.parameters("lifetime_fits", distribution=name)
    assert results.row("lifetime_fits", distribution=name)["aic"] == pytest.approx(4 - 2 * value, abs=0.05)
    assert found.get("shape", found.get("sigma")) == pytest.approx(math.exp(best[0]), rel=0.005)
    assert found.get("scale", found.get("median")) == pytest.approx(500 * math.exp(best[1]), rel=0.005)


def test_unread_units_are_integrated_over_one_by_one(monkeypatch):
    # The likelihood below is the first pass's.
    monkeypatch.setattr(usage_rates, "MINIMUM", usage_rates.MINIMUM._replace(claims_for_a_free_baseline=math.inf))
    mode = ModeTruth("wear", shape=1.6, scale=900, usage_weight=0.8)
    fleet = simulated(3, units=500, modes=(mode,), mean_delay=1e-9, read_share=0.15, claim_read_share=0.4)
    units, claims = fleet.units, fleet.claims
    rate, latest, last_claim = np.full(500, np.nan), np.full(500, 14.0), np.zeros(500)
    for rows in (fleet.readings, claims):
        for unit, age, usage in zip(rows.unit, rows.age, rows.usage, strict=True):
            if age > latest[unit] and usage >= 0:
                rate[unit], latest[unit] = usage / age, age
    last_claim[claims.unit] = claims.age
    count, read, grid = np.bincount(claims.unit, minlength=500), np.isfinite(rate), np.geomspace(4, 600, 150)

    def log_likelihood(x):
        median, sigma, level, shape, frailty = np.exp(x[:5])

        def given(r, unit):
            factor = level * (r / 55) ** x[5]
            expected = factor * (np.minimum(units.exit[unit] + 0.5, units.usage_limit[unit] / r) / 1000) ** shape
            n = count[unit]
            mixing = gammaln(1 / frailty + n) - gammaln(1 / frailty) + n * np.log(frailty * factor)
            density = -((np.log(r / median) / sigma) ** 2) / 2 - math.log(sigma)
            return density + mixing - (1 / frailty + n) * np.log1p(frailty * expected)

        unread = np.flatnonzero(~read)[:, None]
        possible = grid * last_claim[unread] <= units.usage_limit[unread]
        spans = ((claims.age + 0.5) / 1000) ** shape - (np.maximum(claims.age - 0.5, 0) / 1000) ** shape
        integrals = (np.exp(given(grid, unread)) * possible).sum(axis=1)
        return given(rate[read], read).sum() + np.log(integrals).sum() + np.log(spans).sum()

    best = optimize.minimize(lambda x: -log_likelihood(x), [4, -0.7, 0, 0.4, -0.7, 1]).x
    found = Results(fleet).parameters("usage_rate_fits", distribution="lognormal")
    assert (found["median"], found["sigma"]) == pytest.approx(np.exp(best[:2]), rel=0.003)
    assert np.exp(np.log(rate[read]).mean()) > 1.03 * found["median"]


def test_a_constant_rate_worked_by_hand():
    # Days 0 to 9 span 9.5 days, so three units have 28.5 between them, and six claims give a mean life of 4.75.
    # Each claim adds ln(1 / 4.75) and the exposure takes away 6.
    fleet = make_fleet([(0, 9)] * 3, [(0, 0), (0, 2), (0, 2), (1, 5), (1, 7), (1, 9)])
    results = Results(with_claims(fleet, cost=[10.0, 20, 30, 40, 50, 90]), warranty={"age_limit": 9.5})
    assert results.parameters("lifetime_fits", distribution="exponential")["mean"] == pytest.approx(4.75)
    assert results.row("lifetime_fits", distribution="exponential")["aic"] == pytest.approx(14 + 12 * math.log(4.75))
    # Whatever the shape, the fit expects the 2 claims a unit that came, at a mean cost of 40. Their variance is 3 × 2
    # (the counts 3, 3 and 0 make 12 pairs, as Poisson's do), and the costs' is 800: 1/6 + 800 / (6 × 40²) = 1/4.
    row = results.row("expected_cost", failure_mode="(all)")
    assert (row["claims_per_unit"], row["cost_per_unit"]) == pytest.approx((2, 80))
    assert row["cost_per_unit_upper"] == pytest.approx(80 * math.exp(1.96 * 0.5), rel=0.01)
