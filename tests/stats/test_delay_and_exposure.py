from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gamma

from claimcurve.stats.delay import share_reported
from claimcurve.stats.exposure import Exposure, Gap
from tests.analyses.models.fleets import Results, simulated, with_claims
from tests.stats.making import make_fleet


def with_delays(*failures):
    """Each failure is (days before as_of, delay), on a unit of its own."""
    fleet = make_fleet([(0, 200)] * len(failures), [(unit, 200 - ago) for unit, (ago, _) in enumerate(failures)])
    return with_claims(fleet, delay=[float(delay) for _, delay in failures])


def test_recent_failures_count_only_against_the_delays_they_could_show():
    # Delay 2: 1 of the 4 old claims, so F(1) = 3/4. Delay 1: 2 of the 3 old ones left and the 1 of yesterday,
    # so F(0) = 3/4 × 2/4. Today's claim could show nothing else. A histogram would give 3/6 and 5/6.
    fleet = with_delays((9, 0), (9, 0), (9, 1), (9, 2), (1, 1), (0, 0))
    assert share_reported(fleet) == pytest.approx([3 / 8, 3 / 4, 1])


def test_one_old_and_late_claim_does_not_erase_the_short_delays():
    # Only the claim itself could have shown 100 days, so the plain product limit has F(99) = 0.
    reported = share_reported(with_delays((150, 100), *[(ago, 0) for ago in range(9)]))
    assert reported[[0, 99, 100]] == pytest.approx([0.9, 0.9, 1])


def test_a_thin_risk_set_counts_as_the_root_of_all_claims():
    reported = share_reported(with_delays((150, 100), (150, 0), *[(5, 0)] * 98))
    assert reported[0] == pytest.approx(1 - 1 / 10)


def test_no_claim_is_in_hand_before_the_shortest_delay():
    assert share_reported(with_delays((9, 2), (8, 2), (7, 2))) == pytest.approx([0, 0, 1])


def test_the_true_delay_is_found_in_a_young_fleet():
    reported = share_reported(simulated(selling_days=400, units=300_000))
    days = np.array([5, 15, 30, 60])
    assert reported[days] == pytest.approx(gamma.cdf(days + 0.5, 1.5, scale=20), abs=0.025)


def test_without_report_dates_the_table_is_skipped():
    assert Results(with_claims(simulated(units=300), delay=np.nan)).status("reporting_delay")[0] == "skipped"


def test_a_history_that_is_short_beside_the_delays_is_flagged():
    assert "go back only 9 days" in Results(with_delays((9, 8), (9, 7), (9, 1), (3, 1))).status("reporting_delay")[1]


@pytest.mark.parametrize("seed", range(8))
def test_effective_exposure_agrees_with_a_loop_over_unit_days(seed):
    random = np.random.default_rng(seed)
    start = random.integers(0, 100, 60)
    entry = random.integers(0, 70, 60) * (random.random(60) < 0.5)
    exit_ = np.minimum(100 - start, random.choice([5, 32, 63, 64, 100], 60))
    weight, label = random.choice([1, 3, 2e6], 60), random.integers(0, 4, 60)
    claims = [(unit, entry[unit]) for unit in np.flatnonzero(entry + 4 <= exit_)]
    fleet = make_fleet(list(zip(entry, exit_, strict=True)), claims, start=start, weight=weight)
    fleet = with_claims(replace(fleet, calendar=replace(fleet.calendar, as_of=100)), delay=np.arange(len(claims)) % 5.0)
    exposure = Exposure(fleet, [Gap(40, 60, 0.0), Gap(80, 85, 0.3)])

    expected = np.zeros((4, len(fleet.by_age.points)))
    for unit in range(60):
        for age in range(entry[unit], exit_[unit] + 1):
            day = start[unit] + age
            recorded = 0 if 40 <= day <= 60 else 0.3 if 80 <= day <= 85 else 1
            expected[label[unit], age] += weight[unit] * recorded * exposure.reported[min(100 - day, 4)]
    found = exposure.by_label(label, 4)
    assert found == pytest.approx(expected, abs=1e-7)
    assert np.array_equal(found == 0, expected == 0)
    assert exposure.effective == pytest.approx(expected.sum(axis=0), abs=1e-7)
