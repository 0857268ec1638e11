"""What was paid stays at the rate of its day, and all that is owed is at the rate of as_of."""

from decimal import Decimal

import pytest

from claimcurve.errors import UsageError

SETTINGS = 'as_of = 2024-12-31\ncurrency = "EUR"\n'
UNITS = "unit_id,in_service_date\nA,2024-01-01\nB,2024-01-01"
HEAD = "claim_id,line,unit_id,failure_date,paid_date,status,cost,currency"
RATES = "Currency,Date,Exchange Rate\nUSD,2024-01-01,0.9\nUSD,2024-06-01,0.8\nUSD,2024-12-01,0.7\nUSD,2025-01-01,0.6"


def costs(bench):
    return {claim: float(cost) for claim, cost in bench.ask("select claim_id, cost from claims")}


def test_each_line_goes_by_its_own_day_and_keeps_its_own_amount(bench):
    bench.set(SETTINGS)
    bench.refresh(
        units=UNITS,
        rates=RATES,
        claims=f"""
            {HEAD}
            a,1,A,2024-02-01,2024-05-31,paid,100,USD
            a,2,A,2024-02-01,2024-06-01,paid,10,USD
            b,1,B,2024-03-01,,pending,100,USD
            c,1,B,2024-04-01,2024-04-02,paid,100,USD
            c,2,B,2024-04-01,2024-04-02,paid,5,EUR
            d,1,A,2024-04-05,2024-04-06,paid,100,USD
            d,2,A,2024-04-05,2024-07-06,paid,-100,USD
        """,
    )
    assert bench.ask("select claim_id, cost, original_cost, original_currency from claims order by 1") == [
        ("a", 98, 110, "USD"),
        ("b", 70, 100, "USD"),
        ("c", 95, None, None),
    ]
    assert [reason for *_, reason in bench.reasons()] == ["reversed"] * 2  # though its lines differ by 10 EUR
    assert bench.ask("select cost_read, cost_used, cost_set_aside from uploads where kind = 'claims'") == [
        (273, 263, 10)
    ]


def test_a_payment_that_comes_without_its_cost_fixes_the_rate_and_later_rates_leave_it(bench):
    bench.set(SETTINGS)
    bench.refresh(units=UNITS, rates=RATES, claims=f"{HEAD}\na,1,A,2024-02-01,,pending,100,USD")
    assert costs(bench) == {"a": 70}
    bench.refresh(paid="claim_id,line,unit_id,failure_date,paid_date,status\na,1,A,2024-02-01,2024-07-01,paid")
    assert costs(bench) == {"a": 80}
    bench.set(SETTINGS.replace("2024-12-31", "2025-01-31"))
    bench.refresh()
    assert costs(bench) == {"a": 80}


def test_the_forecast_is_at_the_rate_of_as_of(bench):
    claims = [f"c{n},1,{'AB'[n % 2]},2024-0{2 + n % 3}-1{n},2024-05-01,paid,100,USD" for n in range(9)]
    bench.set(SETTINGS + "[warranty]\nage_limit = 730\n[currencies]\nUSD = 1e-3")
    bench.refresh(units=UNITS, rates=RATES, claims="\n".join([HEAD, *claims]))
    [(cost, claims_to_come)] = bench.ask(
        "select sum(cost), sum(claims) from claim_forecast where failure_mode = '(all)'"
    )
    assert cost == pytest.approx(70 * claims_to_come)
    assert bench.ask("select sum(paid) from liabilities") == [(9 * 90,)]
    # The opening of 30 November stood at 0.8.
    lines = dict(bench.ask("select line, amount from disclosure where product = '(all)' and liability = 'base'"))
    assert lines["currency_translation"] == pytest.approx(lines["opening"] * (0.7 / 0.8 - 1), abs=0.01)


def test_the_settings_overrule_a_file_and_doubts_are_named(bench):
    bench.set(SETTINGS + "[currencies]\nUSD = [{ from = 2024-03-01, rate = 0.95 }]")
    bench.refresh(
        units=UNITS,
        rates="currency,rate_date,rate\nUSD,2024-03-01,0.9\nUSD,2024-06-01,9\nUSD,2024-07-01,1\nUSD,2024-07-01,2",
        claims=f"{HEAD}\na,1,A,2024-02-01,2024-02-02,paid,100,USD",
    )
    assert bench.ask("select cost from claims") == [(Decimal(95),)]
    assert [reason for *_, reason in bench.reasons()] == ["conflict"] * 2
    for said in ("paid before its first rate, of 2024-03-01", "moves from 0.95 to 9", "The last rate of USD is of"):
        assert said in bench.warnings()


def test_a_rate_that_is_taken_away_is_never_taken_for_1(bench):
    bench.set(SETTINGS)
    others = "".join(f"\nGBP,2024-0{month}-01,1.2" for month in range(1, 6))
    claims = f"{HEAD}\na,1,A,2024-02-01,2024-02-02,paid,100,USD"
    bench.refresh(units=UNITS, rates=f"currency,rate_date,rate\nUSD,2024-01-01,0.9{others}", claims=claims)
    with pytest.raises(UsageError, match="No rate of USD is in force"):
        bench.refresh(rates=f"currency,rate_date,rate{others}")


def test_a_dated_rate_at_par_does_not_name_the_currency_of_the_results(bench):
    bench.set(
        "as_of = 2024-12-31\n[currencies]\nUSD = [{ from = 2024-01-01, rate = 0.9 }, { from = 2024-06-01, rate = 1 }]"
    )
    bench.refresh(
        units=UNITS, claims=f"{HEAD}\na,1,A,2024-02-01,2024-02-02,paid,100,USD\nb,1,A,2024-03-01,2024-03-02,paid,5,EUR"
    )
    assert (costs(bench), bench.ask("select currency from products")) == ({"a": 90, "b": 5}, [("EUR",)])


def test_a_rate_near_one_that_is_turned_round_is_named(bench):
    bench.set(SETTINGS)
    bench.refresh(
        units=UNITS,
        rates="currency,date,rate\nUSD,2024-01-01,0.888\nUSD,2024-12-01,1.12",
        claims=f"{HEAD}\na,1,A,2024-02-01,2024-05-31,paid,100,USD",
    )
    assert "The rate of USD moves from 0.888 to 1.12 on 2024-12-01" in bench.warnings()
