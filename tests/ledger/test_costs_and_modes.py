from decimal import Decimal

HEAD = "unit_id,failure_date,failure_mode,cost,status\n"


def test_missing_costs_come_from_settings_then_mode_then_product(bench):
    bench.set('as_of = 2024-06-30\n[mode_costs]\n"Gear Box" = 1400')
    bench.refresh(
        claims=HEAD
        + """A,2024-02-01,pump,100,paid
        A,2024-02-02,pump,0,paid
        A,2024-02-03,seal,20,paid
        A,2024-02-04,pump,900,pending
        B,2024-02-05,gearbox,,paid
        B,2024-02-06,pump,0,Pending
        B,2024-02-07,fan,,paid"""
    )
    assert bench.ask("select cost from claims where cost_imputed order by age") == [(1400,), (50,), (40,)]


def test_costs_that_cannot_be_filled_leave_cost_results_null(bench):
    bench.set("as_of = 2024-06-30\n[mode_costs]\npump = 5")
    bench.refresh(claims=HEAD + "A,2024-02-01,pump,,\nA,2024-02-02,fan,,")
    assert bench.ask("select count(cost_mcf) from mcf_by_age") == [(0,)]
    assert "such as those of fan" in bench.warnings()


def test_money_adds_as_decimals(bench):
    bench.refresh(claims=HEAD + "A,2024-02-01,pump,0.1,\n" * 1000 + "A,2024-02-02,pump,90071992547.41,")
    total = Decimal("90071992647.41")
    assert bench.ask("select cost_read, cost_used from uploads where kind = 'claims'") == [(total, total)]


def test_a_second_currency_is_refused_until_it_has_a_rate(bench):
    head = "unit_id,failure_date,cost,currency\n"
    outcome = bench.refresh(euro=head + "A,2024-02-01,100,EUR", dollar=head + "A,2024-03-01,100,USD")
    assert "USD" in outcome.refused["dollar.csv"] and "[currencies]" in outcome.refused["dollar.csv"]
    bench.set("as_of = 2024-06-30\n[currencies]\nEUR = 1.0\nusd = 0.92")
    assert bench.refresh(pound=head + "B,2024-04-01,100,GBP").refused.keys() == {"pound.csv"}
    assert bench.ask("select cost from claims order by 1") == [(92,), (100,)]


def test_any_column_can_exclude_and_a_product_has_its_own_rules(bench):
    bench.set('as_of = 2024-06-30\n[products.van.claims.exclude]\n"Dealer Code" = ["d9"]')
    claims = "unit_id,failure_date,Dealer Code,status\nA,2024-02-01,D9,\nV,2024-02-01,D9,\nV,2024-02-02,D1,void"
    bench.refresh(vans="unit_id,product,in_service_date\nV,van,2024-01-01", claims=claims)
    assert bench.reasons() == [("claims.csv", 3, "excluded"), ("claims.csv", 4, "excluded")]


def test_rare_modes_are_pooled_and_none_can_pose_as_the_total(bench):
    bench.set("as_of = 2024-06-30\nmax_modes = 2")
    modes = ["(ALL)"] * 4 + ["o'ring; --", "O'RING;  --", "o'ring; --", "fan", "belt"]
    bench.refresh(claims=HEAD + "".join(f"A,2024-02-0{day + 1},{mode},1,\n" for day, mode in enumerate(modes)))
    ends = bench.ask("select failure_mode, max(mcf) from mcf_by_age group by 1 order by 2 desc")
    assert ends == [("(all)", 4.5), ('"(all)"', 2), ("o'ring; --", 1.5), ("(other)", 1)]
