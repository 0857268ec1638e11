"""The parts list, from files to the tables and the fleets."""

import pytest

from claimcurve.errors import UsageError
from claimcurve.pipeline.what_if import what_if
from claimcurve.stats.fleet import Listing
from tests.bench import TableBench, products_in

UNITS = "unit_id,product,in_service_date\n" + "\n".join(f"U{n},van,2023-01-01" for n in range(9))
PARTS = """
    Part Number,Superseded By,Subsystem,System,Supplier
    P1,P2,pump,hydraulics,Acme
    P2,P3,,,Bolt
    00870,,lamp,electrics,Acme
    00870,,lamp,electrics,Acme
    ,,lamp,electrics,Acme
    K1,,,,
"""
CLAIMS = """
    claim_id,unit_id,failure_date,failure_mode,cost
    C0,U0,2023-02-01,p 1,100
    C1,U1,2023-03-01,P2,
    C2,U2,2024-03-01,P3,100
    C3,U3,2023-04-01,870.0,10
    C4,U4,2023-05-01,X9,30
    C5,U5,2023-05-01,K1,30
"""
AS_OF = "as_of = 2024-06-30\n"


def test_a_chain_is_one_mode_that_settings_may_name_by_any_number(tmp_path):
    bench = TableBench(
        tmp_path,
        AS_OF
        + """
        mode_costs = { P1 = 77 }
        warranty = { age_limit = "12 months", modes = { p2 = { age_limit = "24 months" } } }
        changes = [{ name = "seal", modes = ["P1"], from = 2023-06-01 }]
        """,
    )
    assert not bench.refresh(units=UNITS, claims=CLAIMS, parts=PARTS).degraded
    assert bench.ask("select failure_mode, part_number, subsystem, system, part_supplier, cost from claims") == [
        ("P3", "p 1", "pump", "hydraulics", "Acme", 100),
        ("P3", "P2", "pump", "hydraulics", "Bolt", 77),
        ("P3", "P3", "pump", "hydraulics", None, 100),  # in cover only by the mode's own
        ("00870", "870.0", "lamp", "electrics", "Acme", 10),
        ("X9", "X9", None, None, None, 30),
        ("K1", "K1", None, None, None, 30),
    ]
    assert bench.ask("select part, replaced_by, failure_mode, x_supplier, source_row from parts") == [
        ("00870", None, "00870", "Acme", 4),
        ("K1", None, "K1", None, 7),
        ("P1", "P2", "P3", "Acme", 2),
        ("P2", "P3", "P3", "Bolt", 3),
        ("P3", None, "P3", None, None),
    ]
    assert bench.reasons() == [("parts.csv", 5, "duplicate"), ("parts.csv", 6, "missing_value")]
    assert bench.ask("select rows_read, rows_used, rows_set_aside from uploads where kind = 'parts'") == [(6, 4, 2)]
    assert bench.warnings().count("X9") == 1 and "claimcurve.toml" not in bench.warnings()
    [van] = products_in(tmp_path)
    assert van.settings.changes[0].modes == ["P3"]
    assert van.whole.listed == {
        "P3": Listing("pump", "hydraulics"),
        "00870": Listing("lamp", "electrics"),
        "K1": Listing(),
    }

    bench.set(AS_OF + "mode_costs = { P1 = 77, P2 = 88 }")
    with pytest.raises(UsageError, match='differs for "P1" and "P2"'):
        bench.refresh()


def test_lists_add_to_each_other_but_may_not_close_a_circle(tmp_path):
    bench = TableBench(tmp_path)
    bench.drop(units=UNITS, claims=CLAIMS, parts=PARTS)
    products_in(tmp_path)
    outcome = bench.refresh(
        circle="part,replaced_by\nP3,P1", later="Old Part No,New Part No\nP3,P4\nK1,", suppliers="part,supplier\nP1,Cog"
    )
    assert list(outcome.refused) == ["circle.csv"] and '"P1", "P2" and "P3"' in outcome.refused["circle.csv"]
    assert bench.ask("select part_supplier, system from claims where failure_mode = 'P4'") == [
        ("Cog", "hydraulics"),
        ("Bolt", "hydraulics"),
        (None, "hydraulics"),
    ]
    assert bench.ask("select rows_superseded from uploads where source_file = 'parts.csv'") == [(1,)]


def test_numbers_beside_a_fault_code_give_the_mode_unless_columns_names_it(tmp_path):
    bench = TableBench(tmp_path)
    claims = """
        claim_id,line,unit_id,failure_date,Fault Code,Part No,cost
        C0,1,U0,2023-02-01,leak,P1,10
        C0,2,U0,2023-02-01,leak,-,90
        C1,1,U1,2023-03-01,noise,P2,50
        C2,1,U2,2023-03-01,noise,,50
    """
    bench.refresh(units=UNITS, claims=claims, parts=PARTS)
    query = "select failure_mode, part_number, system, x_part_no from claims"
    assert bench.ask(query) == [
        ("P3", "P1", "hydraulics", "-"),
        ("P3", "P2", "hydraulics", "P2"),
        ("noise", None, None, None),
    ]
    bench.set(AS_OF + '[[files]]\nmatch = "claims.csv"\ncolumns = { failure_mode = "Fault Code" }')
    bench.refresh()
    assert [row[:3] for row in bench.ask(query)[:2]] == [("leak", "P1", "hydraulics"), ("noise", "P2", "hydraulics")]


def test_every_layout_takes_a_list_and_so_does_a_product_with_no_claims(tmp_path):
    bench = TableBench(tmp_path, AS_OF + 'compare_by = ["part_supplier"]\naudit_by = ["system"]')
    outcome = bench.refresh(
        units="unit_id,product,in_service_date\nU0,van,2023-01-01",
        events="product,unit_id,age,event,failure_mode\nrig,A,5,failure,P1\nrig,A,7,failure,P2\nrig,A,9,end,",
        chart="product,month,shipped,2024-02,2024-03\nfan,2024-01,100,1,2",
        sales="product,in_service_date,quantity\nkettle,2024-01-01,50",
        returns="product,in_service_date,failure_date,quantity,mode\nkettle,2024-01-01,2024-02-01,5,870",
        parts=PARTS,
    )
    assert not (outcome.degraded or outcome.refused)
    ends = "select product, system, max(mcf) from mcf_by_system where subsystem = '(all)' group by all order by all"
    assert bench.ask(ends) == [("kettle", "electrics", pytest.approx(0.1)), ("rig", "hydraulics", 2)]
    shares = "select value, max(mcf) from mcf_by_group where product = 'rig' group by all order by all"
    assert bench.ask(shares) == [("Acme", 1), ("Bolt", 1)]


def test_a_scenario_may_name_a_part_by_an_old_number(tmp_path):
    bench = TableBench(tmp_path, AS_OF + "warranty = { age_limit = 365, modes = { P1 = { age_limit = 500 } } }")
    claims = "unit_id,failure_date,failure_mode,cost\n" + "\n".join(
        f"U{n % 9},2023-{n % 12 + 1:02}-{n % 27 + 2:02},P1,100" for n in range(40)
    )
    bench.refresh(units=UNITS, claims=claims, parts=PARTS)

    def price(text):
        (scenario := tmp_path / "scenario.toml").write_text(text)
        rows = what_if(scenario, tmp_path)["expected_cost"].to_pylist()
        return next(row["cost_per_unit"] for row in rows if row["failure_mode"] == "(all)")

    [(published,)] = bench.ask("select cost_per_unit from expected_cost where failure_mode = '(all)'")
    assert price("") == pytest.approx(published)
    assert price("warranty.modes.P2.age_limit = 100") == price("warranty.modes.P3.age_limit = 100") < 0.8 * published
