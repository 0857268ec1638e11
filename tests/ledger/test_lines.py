"""Lines, statuses, recoveries and recalls in the ledger."""

import pytest

from claimcurve.ledger.rules.statuses import meaning_of
from claimcurve.settings.sections import ClaimRules
from tests.bench import TableBench

UNITS = "unit_id,production_date,in_service_date,plant\n" + "\n".join(
    f"U{n},2023-0{1 + n % 2}-01,2023-03-01,{'East' if n < 8 else 'West'}" for n in range(10)
)


@pytest.mark.parametrize(
    ("status", "meaning"),
    [
        ("rejected - nff", "exclude"),
        ("closed/denied", "exclude"),
        ("not approved", "exclude"),
        ("in review", "open"),
        ("approved, awaiting payment", "open"),
        ("not paid", "open"),
        ("partly paid", "paid"),
        ("accepted", "approved"),
        ("partially rejected", None),
        ("rejected - appeal pending", None),
        ("avoided", None),
    ],
)
def test_a_status_is_known_by_its_words(status, meaning):
    assert meaning_of(status, ClaimRules()) == meaning


def test_the_settings_overrule_the_words():
    rules = ClaimRules(paid=["In Review"], exclude={"status": []})
    assert [meaning_of(status, rules) for status in ("in review", "rejected", "rejected - nff")] == ["paid"] * 3


@pytest.mark.slow
def test_a_later_recovery_adds_to_its_claim_and_a_mixed_claim_is_split(tmp_path):
    bench = TableBench(
        tmp_path, 'as_of = 2024-06-30\n[claims.types]\ngoodwill = "GW"\n[warranty.modes.pmup]\nage_limit = 9'
    )
    header = "Claim No,unit_id,failure_date,failure_mode,Cost Type,Amount (EUR),Labor Hrs,Date Paid,claim_type\n"
    bench.refresh(
        units=UNITS,
        claims=header
        + """A,U1,13.01.2024,pump,Parts,"300,50",,01.02.2024,W
        A,U1,13.01.2024,pump,Labour,100,"1,5",03.02.2024,GW
        B,U2,14.01.2024,pump,Parts,50,,soon,W
        C,U3,25.06.2024,pump,Parts,70,,,W
        D,U4,15.01.2024,pump,Parts,20,,02.02.2024,W
        E,U4,16.01.2024,pump,Parts,20,,02.02.2024,Recall""",
    )
    bench.refresh(recoveries=header + "A,U1,13.01.2024,pump,Vendor credit,-200,,01.05.2024,W")
    assert bench.ask("select claim_id, cost::double, recovered::double, is_open, x_cost_type from claims")[:3] == [
        ("A", 300.5, 200, False, "Parts"),
        ("B", 50, 0, False, "Parts"),
        ("C", 70, 0, True, "Parts"),
    ]
    assert bench.ask("select claim_id, cost::double, paid_date::text from other_claims") == [("A", 100, "2024-02-03")]
    assert bench.ask("select sum(labour_hours), count(*) from claim_lines") == [(1.5, 7)]
    assert bench.ask("select currency from products") == [("EUR",)]
    said = bench.warnings()
    assert "without their paid_date" in said and 'type "Recall" counts' in said and "Did you mean pump" in said


@pytest.mark.slow
def test_a_campaign_counts_each_of_its_units_once(tmp_path):
    campaign = (
        'name = "latch"\nstart = 2024-01-01\ncost_per_unit = 100\nbuilt_to = 2023-01-31\nwhere = { plant = "east" }'
    )
    bench = TableBench(
        tmp_path, f'as_of = 2024-06-30\n[claims.types]\nrecall = "R"\n[[campaigns]]\n{campaign}\ntake_up = 0.75'
    )
    done = "\n".join(f"C{n},U{unit},2024-02-0{n + 1},90,R" for n, unit in enumerate([0, 0, 1, 8]))
    outcome = bench.refresh(units=UNITS, claims="claim_id,unit_id,failure_date,cost,claim_type\n" + done)
    assert not outcome.degraded
    assert bench.ask("select units, share_done, cost_to_come from campaign_progress") == [(4, 0.25, 200)]
    assert bench.ask("select paid, reserve from liabilities where liability = 'recall'") == [(360, 200)]
    assert bench.ask("select round(sum(payment), 6) from payment_forecast") == [(200,)]
