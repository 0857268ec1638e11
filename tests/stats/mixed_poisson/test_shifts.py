"""The scan for steps and spikes, where few claims are expected."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm, poisson

from claimcurve.stats.constants.priors import RATES
from claimcurve.stats.mixed_poisson.design import Design, Term
from claimcurve.stats.mixed_poisson.fitting import fit_mixed
from claimcurve.stats.mixed_poisson.shifts import Candidates, poisson_lognormal

BANDS, MONTHS = 20, 30
DESIGN = Design(np.divmod(np.arange(BANDS * MONTHS), MONTHS), (BANDS, MONTHS))
TERMS = [Term("level", 0, np.ones((BANDS, BANDS)), 9), Term("lot", 1, np.eye(MONTHS), 0.01, 0.3, may_vanish=True)]
CANDIDATES = Candidates(
    [(kind, month) for kind, first in (("spike", 0), ("step", 1)) for month in range(first, MONTHS)],
    np.vstack([np.zeros((BANDS, 2 * MONTHS - 1)), np.hstack([np.eye(MONTHS), np.tri(MONTHS)[:, 1:]])]),
    np.full(2 * MONTHS - 1, RATES.log_odds_against_shift),
)


def shifts_in(counts, expected):
    """Each month's claims fall at random among its bands of age."""
    by_band = np.random.default_rng(0).multinomial(counts, np.full(BANDS, 1 / BANDS)).T
    found = fit_mixed(DESIGN, by_band.ravel() * 1.0, np.tile(expected / BANDS, BANDS), TERMS, CANDIDATES).shifts
    return {(shift.kind, shift.level): np.exp(shift.size) for shift in found if shift.chance > 0.5}


@pytest.mark.parametrize(("observed", "expected"), [(5, 0.85), (0, 7), (2, 0.01), (40, 10), (5200, 5000)])
def test_the_bayes_factor_matches_quadrature(observed, expected):
    def exact(sd):
        def density(x):
            return poisson.pmf(observed, expected * np.exp(x)) * norm.pdf(x, 0.02, sd)

        return np.log(quad(density, -8 * sd, 8 * sd, points=[-0.1, 0, 0.1], epsabs=0)[0])

    without, with_shift = poisson_lognormal(observed, expected, 0.02, np.array([0.1, 1.5]) ** 2)
    assert with_shift - without == pytest.approx(exact(1.5) - exact(0.1), abs=0.06)


@pytest.mark.parametrize("month", [0, 12, MONTHS - 1])
def test_five_claims_for_one_are_chance_and_fifteen_are_not(month):
    # Five or more for 0.85 come once in 550 months. Thirty months have one such every eighteenth time.
    expected = np.where(np.arange(MONTHS) == month, 0.85, 20)
    assert shifts_in(np.where(expected < 1, 5, 20), expected) == {}
    [(_, size)] = shifts_in(np.where(expected < 1, 15, 20), expected).items()
    assert max(size, 1 / size) == pytest.approx(15 / 0.85, rel=0.1)  # a bad first month is also a step down after it


def test_thin_months_raise_no_shifts_and_real_ones_are_found():
    random, months, expected = np.random.default_rng(0), np.arange(MONTHS), np.geomspace(40, 0.1, MONTHS)
    assert sum(bool(shifts_in(random.poisson(expected), expected)) for _ in range(200)) <= 2
    for kind, factor in (("spike", 1 + 4 * (months == 8)), ("step", 1 + 2 * (months >= 8))):
        found = [shifts_in(random.poisson(expected * factor), expected) for _ in range(30)]
        # The others are put down to lots that differ, which follow the claims as closely.
        assert sum(any((kind, month) in each for month in (7, 8, 9)) for each in found) > 20
