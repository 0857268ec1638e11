import numpy as np
import pytest
from scipy import stats

from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.spares.stock import stock_for


def demand(mean, dispersion=1.0, error=0.0):
    mean = np.array(mean, dtype=float)
    return Predicted(mean, dispersion * mean, error + 0 * mean, is_count=True)


def test_by_hand():
    # Poisson: P(0) is 0.951 at a mean of 0.05 and 0.942 at 0.06; at 2, P(≤ 4) = 7 / e² = 0.947 and P(≤ 5) = 0.983.
    assert stock_for(demand([0, 0.05, 0.06, 2]), 0.95).tolist() == [0, 0, 1, 5]
    # A mean of 1 with a variance of 2 is geometric: P(≤ n) = 1 - 2 ** -(n + 1), which passes 0.95 at 4 and 0.99 at 6.
    for geometric in (demand([1], dispersion=2), demand([1], error=np.sqrt(np.log(2)))):
        assert [stock_for(geometric, level).item() for level in (0.4, 0.95, 0.99)] == [0, 4, 6]


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_it_is_the_quantile_of_a_negative_binomial(level):
    random = np.random.default_rng(0)
    mean, error = 10 ** random.uniform(-4, 6, 500), random.uniform(0.01, 1.2, 500)
    variance = 1.3 * mean + mean**2 * np.expm1(error**2)
    expected = stats.nbinom.ppf(level, mean**2 / (variance - mean), mean / variance)
    assert stock_for(demand(mean, 1.3, error), level).tolist() == expected.tolist()


def test_it_lasts_as_often_as_promised_where_the_rate_is_unsure():
    random = np.random.default_rng(1)
    came = random.poisson(200 * random.lognormal(-0.045, 0.3, 20_000))
    assert np.mean(came <= stock_for(demand([200], error=0.3), 0.95)) == pytest.approx(0.95, abs=0.01)
    assert np.mean(came <= stock_for(demand([200]), 0.95)) < 0.75


def test_more_doubt_never_lowers_it():
    assert np.diff(stock_for(demand(np.full(40, 50), error=np.linspace(0, 5, 40)), 0.95)).min() >= 0
