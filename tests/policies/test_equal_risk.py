import math
from random import Random

import pytest

from claimcurve.policies.equal_risk import equal_risk_ages, risk_under
from claimcurve.stats.intensity.forms import TimeScale
from tests.policies.customers import assert_near_mean
from tests.policies.scenarios import of_time_scales, run_scenario

GROUPS = [TimeScale(0, 9, 2.5), TimeScale(1, 300, 0.7), TimeScale(0.1, 25, 4)]
ONE_GROUP = "[[time_scale]]\nepsilon = 0.5\nscale = 10\nshape = 2\n"
RATES = '[usage_rate]\ndistribution = "uniform"\nlow = 1\nhigh = 5\n'


def claim_risk(groups, rate, age):
    users = of_time_scales(groups, [rate])
    return risk_under(users, users.alike(age))[0]


def test_two_groups_by_hand():
    # At rate 2, H(L) = L/4 + (2L/4)²: 1.5 at L = 2. At rate 1, L/4 + L²/16 = 1.5 gives L = √28 - 2.
    groups, risk = [TimeScale(0, 4, 1), TimeScale(1, 4, 2)], 1 - math.exp(-1.5)
    assert equal_risk_ages(of_time_scales(groups, [2, 1]), risk) == pytest.approx([2, math.sqrt(28) - 2])
    assert claim_risk(groups, 2, 2) == pytest.approx(risk)


@pytest.mark.parametrize("rate", [2, 60])
def test_light_and_heavy_customers_claim_as_often(rate):
    random, limit = Random(rate), equal_risk_ages(of_time_scales(GROUPS, [rate]), 0.3)[0]

    def claims():
        on_scale = [(1 - group.epsilon) * limit + group.epsilon * rate * limit for group in GROUPS]
        lives = [random.weibullvariate(group.scale, group.shape) for group in GROUPS]
        return any(life <= reached for life, reached in zip(lives, on_scale, strict=True))

    assert_near_mean(0.3, [claims() for _ in range(40_000)])
    assert claim_risk(GROUPS, rate, 0.999 * limit) < 0.3 < claim_risk(GROUPS, rate, 1.001 * limit)


def test_defaults_are_the_deciles_and_the_median_risk(tmp_path):
    rows = run_scenario(tmp_path, "[warranty]\nage_limit = 3\nusage_limit = 6\n" + RATES + ONE_GROUP)(
        "policy_equal_risk"
    )
    assert [row["usage_rate"] for row in rows] == pytest.approx([1 + 0.4 * tenth for tenth in range(1, 10)])
    # The median user, at rate 3, leaves cover at age 2, when K = 4: H = 0.16.
    assert [row["risk"] for row in rows] == pytest.approx([1 - math.exp(-0.16)] * 9)
    assert (rows[4]["age_limit"], rows[4]["usage_limit"]) == pytest.approx((2, 6))
    assert rows[4]["standard_risk"] == pytest.approx(rows[4]["risk"])


def test_no_warranty_has_no_standard_risk(tmp_path):
    results = run_scenario(tmp_path, ONE_GROUP + "[policy.equal_risk]\nrisk = 0.1\nusage_rates = [1]\n")
    assert results.one("policy_equal_risk")["standard_risk"] is None


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (ONE_GROUP + RATES, "[policy.equal_risk]: risk"),
        (ONE_GROUP + "[warranty]\nage_limit = 900\n" + RATES, "policy.equal_risk.risk"),
        (ONE_GROUP + "[policy.equal_risk]\nrisk = 0.1\n", "[policy.equal_risk]: usage_rates"),
        (RATES, "[[time_scale]]"),
    ],
)
def test_skipped_with_what_it_needs(tmp_path, text, key):
    status, reason = run_scenario(tmp_path, text).status("policy_equal_risk")
    assert status == "skipped"
    assert key in reason
