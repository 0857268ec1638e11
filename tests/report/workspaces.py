"""The workspaces whose reports are tested. Each function fills a folder."""

from dataclasses import replace
from datetime import date
from unittest.mock import patch

import polars as pl

from claimcurve.simulation import demo
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads
from tests.bench import Bench

HOSTILE_MODE = "</script><b>x"
HOSTILE_PRODUCT = "o'<img src=x onerror=alert(1)>"
MODES = (
    ModeTruth("gearbox", shape=2.6, scale=1300, usage_weight=1, mean_cost=1400),
    ModeTruth(HOSTILE_MODE, shape=0.6, scale=5000, mean_cost=180, bad_month=date(2023, 6, 1), bad_factor=8),
    ModeTruth("constructor", shape=1.2, scale=3000, event=(date(2024, 3, 1), date(2024, 3, 31), 8)),
)
_SETTINGS = """
as_of = 2024-12-31
compare_by = ["plant"]
currency = "EUR"
usage_unit = "km"
[warranty]
age_limit = "3 years"
usage_limit = 60000
alternatives = [{ age_limit = "2 years", usage_limit = 40000 }]
[products.van.policy.pro_rata]
free_period = "1 year"
production_cost = 2600
minimal_repair_cost = 650
demand = { scale = 3e13, price_elasticity = 3, period_elasticity = 0.25, period_offset = 90 }
[products.van.policy.servicing]
replace_cost = 1200
repair_cost = 1100
modes = { gearbox = { replace_cost = 1600 }, constructor = { replace_cost = 300 } }
[products.van.policy.burn_in]
unit_cost = 2600
setup_cost = 5
cost_per_time = 2
shop_failure_cost = 120
field_failure_cost = 600
repair_cost = { distribution = "gamma", shape = 2, scale = 300 }
"""


def _write(root, settings, tables):
    bench = Bench(root, settings)
    for kind, rows in tables.items():
        rows.write_csv(bench.workspace.inbox / f"{kind}.csv")
    return bench


def full(root):
    """A van with every analysis, a product with more modes than colours, rows set aside and a file refused."""
    many = tuple(ModeTruth(f"part {place}", shape=1.2, scale=2500 + 900 * place) for place in range(9))
    truths = [
        ProductTruth(MODES, "van", 3000, usage_limit=60_000),
        ProductTruth((*many, MODES[0]), HOSTILE_PRODUCT, 600),
    ]
    tables = as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])
    stray = (
        tables["claims"]
        .head(30)
        .with_columns(claim_id="=X" + pl.col("claim_id"), unit_id=pl.lit("<u>none"), cost=41.15)
    )
    tables["claims"] = pl.concat([tables["claims"], stray])
    parts = f"part,subsystem,system\ngearbox,{HOSTILE_PRODUCT},{HOSTILE_MODE}\nconstructor,constructor,__proto__"
    _write(root, _SETTINGS, tables).drop(notes="colour,taste\nred,sweet", parts=parts)


def ranked(root):
    """A small demo, whose products rank the modes that they share differently. City has more modes than colours."""
    city, hauler, volt = (replace(truth, units=truth.units // 4) for truth in demo.TRUTHS)
    minor = tuple(ModeTruth(f"part {place}", shape=1.2, scale=9000 + 3000 * place) for place in range(5))
    with patch.object(demo, "TRUTHS", (replace(city, modes=(*city.modes, *minor)), hauler, volt)):
        demo.write_demo(root)
    with (root / "inbox/parts.csv").open("a") as parts:  # and more subsystems too
        parts.writelines(f"part {place},,trim {place},body,Ampero\n" for place in range(4))


def defective(root):
    """A valve goes wrong in late builds of two products until a fix, and an axle fails while one van is in service."""
    common = tuple(ModeTruth(f"part {place}", shape=1.2, scale=3000 + 900 * place) for place in range(2))
    valve = ModeTruth("valve", shape=1, scale=2500, built_from=date(2024, 3, 1), design_change=(date(2024, 9, 1), 0))
    truths = [ProductTruth((*common, valve), name, units) for name, units in (("van", 1500), ("bus", 450))]
    tables = as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])
    first = {"unit_id": "first", "product": "van", "in_service_date": date(2020, 10, 1)}
    axle = {"unit_id": "first", "failure_date": date(2020, 10, 5), "failure_mode": "axle", "cost": 5000.0}
    added = {"units": first | {"production_date": date(2020, 9, 1)}, "claims": axle | {"claim_id": "first"}}
    tables |= {
        kind: pl.concat([tables[kind], pl.DataFrame(row)], how="diagonal_relaxed") for kind, row in added.items()
    }
    settings = """as_of = 2024-12-31
        compare_by = ["plant"]
        warranty = { age_limit = "3 years", alternatives = [{ age_limit = "4 years" }] }
        spares = { lead_time = 45, support = "5 years", not_stocked = ["part 1"] }
        products.bus.spares.support = "7 years"
        changes = [{ name = "new seal", modes = ["valve"], built_from = 2024-09-01 }]"""
    _write(root, settings, tables).drop(
        parts="part,system\naxle,driveline\nvalve,hydraulics\npart 0,engine\npart 1,cab"
    )


def counted(root):
    tables = as_uploads([simulate(ProductTruth(MODES[:1], "kettle", 2000), seed=1)])
    units = tables["units"].with_columns(pl.col("in_service_date").dt.month_start())
    claims = tables["claims"].join(units, on="unit_id")
    counts = {
        "sales": units.group_by("product", "in_service_date").len("quantity"),
        "returns": claims.group_by("product", "in_service_date", "failure_date").len("quantity"),
    }
    _write(root, 'as_of = 2024-12-31\n[warranty]\nage_limit = "3 years"', counts)


def nevada(root):
    months = [f"2024-{month:02}" for month in range(1, 13)]
    rows = [
        ",".join([month, "1000", *(str(2 + (3 * later + sold) % 7) if later > sold else "" for later in range(1, 12))])
        for sold, month in enumerate(months[:-1])
    ]
    settings = '[warranty]\nage_limit = "18 months"\n[mode_costs]\n"(unknown)" = 40'
    Bench(root, settings).drop(chart="\n".join([",".join(["ship_month", "quantity", *months[1:]]), *rows]))


def sparse(root):
    """Products with no claim, with one, with no unit sold, and with ages but no dates."""
    Bench(root).drop(
        units="""unit_id,product,in_service_date
            1,sound,2023-01-10
            2,sound,2023-05-10
            3,once,2024-06-01
            4,unsold,
            5,today,2024-06-30""",
        claims="unit_id,failure_date,cost\n3,2024-06-05,20\n5,2024-06-30,0",
        events="product,unit_id,age,event\nlisted,a,2.5,claim\nlisted,a,4,claim\nlisted,a,6,end\nlisted,b,9,end",
    )


def unloaded(root):
    Bench(root).drop(notes="colour,taste\nred,sweet")
