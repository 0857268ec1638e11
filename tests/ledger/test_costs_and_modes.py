from decimal import Decimal

import pytest

from tests.bench import TableBench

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


@pytest.mark.parametrize("key", ["(all)", '"(all)"', "(other)", "(Rare)"])
def test_a_mode_with_one_of_our_names_and_its_own_cover_is_treated_as_any_other(tmp_path, key):
    def results(folder, mode, key):
        own = f"[warranty.modes.'{key}']\nage_limit = 150\n[mode_costs]\n'{key}' = 70\n[mode_hours]\n'{key}' = 2"
        bench = TableBench(tmp_path / folder, f"as_of = 2024-06-30\nmax_modes = 3\n[warranty]\nage_limit = 100\n{own}")
        modes = [mode] * 14 + ["seal"] * 20 + ["fan"] * 4 + ["belt"] * 3 + ["cap"] * 2
        units = [f"U{at},2024-0{at % 3 + 1}-01" for at in range(90)]
        days = [f"2024-0{at % 3 + 2 + at % 2 + (name == mode)}-0{at % 7 + 1}" for at, name in enumerate(modes)]
        claims = [f"U{at},{days[at]},{name},{'' if name == mode else 10}," for at, name in enumerate(modes)]
        outcome = bench.refresh(units="\n".join(["unit_id,in_service_date", *units]), claims=HEAD + "\n".join(claims))
        assert not outcome.failures and "names the mode" not in bench.warnings()
        [(shown,)] = bench.ask("select failure_mode from mode_covers")
        queries = (
            "select failure_mode, max(age), max(mcf) from mcf_by_age group by all",
            "select failure_mode, sum(cost), sum(labour_hours) from claim_forecast group by all",
            "select failure_mode, claims, beta from power_law_fits where method = 'mle'",
        )
        return shown, [{"own" if name == shown else name: rest for name, *rest in bench.ask(sql)} for sql in queries]

    label = key.strip('"').lower()
    (shown, odd), (_, plain) = results("odd", label, key), results("plain", "pump", "pump")
    assert shown == f'"{label}"' and odd[0].keys() == {"(all)", "own", "seal", "fan", "(other)"}
    assert odd == [{name: pytest.approx(figures) for name, figures in table.items()} for table in plain]
