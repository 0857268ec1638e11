from datetime import date

import pytest

CLAIMS = "unit_id,failure_date,report_date,usage\n"


def test_copies_conflicts_and_dates_out_of_order(bench):
    bench.refresh(
        more="""unit_id,in_service_date,end_date
        C,2024-01-01,
        C,2024-01-01,
        D,2024-01-01,
        D,2024-01-02,
        E,2024-02-01,2024-01-01
        F,2024-07-01,
        G,,""",
        claims=CLAIMS + "D,2024-02-01,,\nF,2024-07-02,,\nG,2024-02-01,,\nA,2024-06-29,2024-07-01,",
    )
    assert [reason for _, _, reason in bench.reasons()] == [
        *("unknown_unit", "after_as_of", "before_service", "after_as_of"),
        *("duplicate", "conflict", "conflict", "before_service", "after_as_of"),
    ]
    assert bench.ask("select units, units_in_service from products") == [(4, 3)]


def test_a_units_own_limits_replace_its_products(bench):
    bench.set("as_of = 2024-06-30\n[warranty]\nage_limit = 30\nusage_limit = 1000")
    claims = "A,2024-01-31,,1000\nB,2024-02-01,,\nC,2024-03-01,,1500\nC,2024-03-20,,2001"
    bench.refresh(
        extended="unit_id,in_service_date,age_limit,usage_limit\nC,2024-01-01,90,2000", claims=CLAIMS + claims
    )
    assert bench.reasons() == [("claims.csv", 3, "out_of_cover"), ("claims.csv", 5, "out_of_cover")]
    at_risk = "select at_risk from mcf_by_age where failure_mode = '(all)' and age in (30, 31, 90, 91) order by age"
    assert bench.ask(at_risk) == [(3,), (1,), (1,)]


def test_observed_from_starts_every_units_risk(bench):
    bench.set("as_of = 2024-06-30\nobserved_from = 2024-01-11")
    bench.refresh(claims=CLAIMS + "A,2024-01-10,,\nA,2024-01-11,,")
    assert bench.reasons() == [("claims.csv", 2, "outside_observation")]
    curve = "select at_risk, mcf from mcf_by_age where failure_mode = '(all)' and age in (9, 10) order by age"
    assert bench.ask(curve) == [(0, 0), (2, 0.5)]


def test_as_of_is_the_latest_report_that_is_not_in_the_future(bench):
    bench.set("")
    bench.refresh(claims=CLAIMS + "A,2024-02-01,2024-03-05,\nB,2024-03-01,,\nB,2064-03-01,,")
    assert bench.ask("select as_of, claims from products") == [(date(2024, 3, 5), 2)]


@pytest.mark.parametrize(
    ("readings", "implausible"),
    [
        ([1000, 2000, 1950, 4000, 5000], []),
        ([1000, 1000, 1000, 1000, 2100], []),
        ([0, 0, 0, 0, 1200], []),
        ([1000, 20000, 3000, 4000, 5000], [1]),
        ([10000, 2000, 3000, 4000, 5000], [0]),
        ([1000, 2000, 300, 4000, 5000], [2]),
        ([1000, 2000, 3000, 4000, 50000], [4]),
        ([1000, 2000, 3000, 400, 1400], [3, 4]),
        ([3000, 100, 1200, 2300, 3400], [1, 2, 3, 4]),
        ([1000, -5, 3000, 4000, 5000], [1]),
    ],
)
def test_implausible_readings(bench, readings, implausible):
    rows = "".join(f"A,2024-0{month + 2}-01,{usage}\n" for month, usage in enumerate(readings))
    bench.refresh(usage="unit_id,reading_date,usage\n" + rows)
    assert bench.reasons() == [("usage.csv", place + 2, "implausible_usage") for place in implausible]


def test_a_claim_with_a_slipped_digit_counts_without_its_usage(bench):
    bench.set("as_of = 2024-06-30\n[warranty]\nusage_limit = 9000")
    readings = "unit_id,reading_date,usage\nA,2024-02-01,1000\nA,2024-04-01,3000\nA,2024-04-01,3000"
    bench.refresh(usage=readings, claims=CLAIMS + "A,2024-03-01,,20000")
    assert bench.ask("select usage, usage_fault is not null from claims") == [(None, True)]
    assert bench.reasons() == [("usage.csv", 4, "duplicate")]


def test_a_lone_reading_is_judged_against_the_fleet(bench):
    units = "".join(f"U{n},2024-01-01\n" for n in range(40))
    readings = "".join(f"U{n},2024-06-01,{(5000 + 100 * n) * (10 if n == 7 else 1)}\n" for n in range(40))
    bench.refresh(more="unit_id,in_service_date\n" + units, usage="unit_id,reading_date,usage\n" + readings)
    assert bench.reasons() == [("usage.csv", 9, "implausible_usage")]
