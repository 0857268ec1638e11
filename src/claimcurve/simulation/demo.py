"""The demo's fleet: three vans whose faults are known, with a few rows as dirty as real ones."""

from dataclasses import replace
from datetime import date
from importlib import resources
from pathlib import Path

import numpy as np
import polars as pl

from claimcurve.errors import UsageError
from claimcurve.simulation.hidden_faults import CATCH_ALL, further_claims, with_notes
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_lines, as_uploads

SEED = 2024
AS_OF = date(2024, 12, 31)
_BAD_UPDATE = (date(2024, 3, 1), date(2024, 3, 31), 4.0)
_BAD_PUMPS = (("supplier", "Bolt", 2.5),)
_NEW_PUMP = (date(2023, 1, 1), 0.5)
FIRST_CLOSE = ("2024-Q3", date(2024, 9, 30))
_IN_POLAND = (pl.col("product") == "hauler") & (pl.col("market") == "PL")
_POLISH_COVER = 731  # days; a contract buys the third year, which the other markets get for nothing
_ZLOTY = {
    date(2021, 1, 1): 0.219,
    date(2022, 1, 1): 0.213,
    date(2023, 1, 1): 0.22,
    date(2024, 1, 1): 0.23,
    date(2024, 12, 1): 0.234,
}
_PARTS = (
    ("gearbox", None, "transmission", "drive", "Cogwell"),
    ("battery", None, "traction battery", "drive", "Ampero"),
    ("water pump", None, "cooling", "drive", "Cogwell"),
    ("electronics", None, "controls", "electrics", "Ampero"),
    ("brake hose", None, "brakes", "drive", "Hoistline"),
    ("door seal", None, "doors", "body", "Hoistline"),
    ("starter", None, "controls", "electrics", "Ampero"),
    (CATCH_ALL, None, "sundries", "body", None),
    ("tail lift mk1", "tail lift", "loading", "body", "Hoistline"),
    ("tail lift", None, "loading", "body", "Cogwell"),
)

TRUTHS = (
    ProductTruth(
        name="city",
        units=12_000,
        usage_limit=60_000,
        median_rate=45,
        has_suppliers=True,
        modes=(
            ModeTruth("gearbox", shape=2.6, scale=2000, usage_weight=1, mean_cost=1400),
            ModeTruth("electronics", shape=0.55, scale=16_000, mean_cost=180, event=_BAD_UPDATE),
            ModeTruth("door seal", shape=1.5, scale=3600, mean_cost=90, bad_month=date(2022, 9, 1), bad_factor=4),
            ModeTruth("water pump", shape=1.6, scale=4200, usage_weight=0.5, mean_cost=420, bad_values=_BAD_PUMPS),
        ),
    ),
    ProductTruth(
        name="hauler",
        units=6_000,
        usage_limit=100_000,
        median_rate=90,
        modes=(
            ModeTruth("gearbox", shape=3.0, scale=1150, usage_weight=1, mean_cost=2100),
            ModeTruth("electronics", shape=0.55, scale=20_000, mean_cost=210),
            ModeTruth("tail lift", shape=1.1, scale=2600, mean_cost=650, season=0.4, design_change=_NEW_PUMP),
            ModeTruth("brake hose", shape=1.0, scale=6000, mean_cost=380, built_from=date(2024, 3, 1)),
        ),
    ),
    ProductTruth(
        name="volt",
        units=4_000,
        selling_days=700,
        usage_limit=60_000,
        median_rate=40,
        modes=(
            ModeTruth("electronics", shape=0.45, scale=5000, mean_cost=260),
            ModeTruth(
                "battery", shape=2.0, scale=1700, usage_weight=0.4, mean_cost=3200, age_limit=1826, recovered_share=0.4
            ),
        ),
    ),
)


def write_demo(root: Path) -> bool:
    """Make the demo's workspace, and say whether it is new. Any other folder with files is refused."""
    settings = (resources.files("claimcurve.simulation") / "demo.toml").read_text("utf-8")
    settings_file, inbox = root / "claimcurve.toml", root / "inbox"
    if root.exists() and (root.is_file() or any(root.iterdir())):
        first_line = settings.splitlines()[0].encode()
        if settings_file.is_file() and settings_file.read_bytes().startswith(first_line):
            return False
        raise UsageError(f"{root} is not empty. Name a new folder for the demo.")
    truths = [replace(truth, inflation=0.04, mean_wait=30) for truth in TRUTHS]
    tables = as_uploads([simulate(truth, SEED + place) for place, truth in enumerate(truths)])
    tables["units"] = _with_markets(tables["units"])
    claims = with_notes(pl.concat([tables["claims"], further_claims(truths[0], SEED)]), SEED)
    claims = _with_old_numbers(_with_dealers(claims), tables["units"])
    tables["contracts"] = _contracts(tables["units"])
    claims = _in_cover(claims, tables["units"], tables["contracts"])
    tables["claims"] = _dirtied(_in_zloty(as_lines(claims, truths, SEED), tables["units"]))
    tables["rates"] = pl.DataFrame({"currency": "PLN", "rate_date": [*_ZLOTY], "rate": [*_ZLOTY.values()]})
    tables["parts"] = pl.DataFrame(_PARTS, ["part", "replaced_by", "subsystem", "system", "supplier"], orient="row")
    tables["other-claims"] = _goodwill_and_recall(tables["units"])
    tables["plan"] = pl.DataFrame(
        {"product": "volt", "month": [f"2025-{m:02}" for m in range(1, 13)], "planned_units": 220}
    )
    inbox.mkdir(parents=True)
    for kind, rows in tables.items():
        rows.write_csv(inbox / f"{kind}.csv")
    settings_file.write_text(settings, "utf-8")
    return True


def _with_markets(units: pl.DataFrame) -> pl.DataFrame:
    markets = np.random.default_rng([SEED, 1]).choice(["DE", "FR", "ES", "PL"], len(units), p=[0.5, 0.2, 0.15, 0.15])
    return units.with_columns(market=markets)


def _contracts(units: pl.DataFrame) -> pl.DataFrame:
    """Two in five Polish haulers have one, at a price that was cut too far in 2024."""
    buyers = units.filter(_IN_POLAND & pl.Series(np.random.default_rng([SEED, 2]).random(len(units)) < 0.4))
    return buyers.select(
        contract_id="K-" + pl.col("unit_id"),
        unit_id="unit_id",
        contract_date="in_service_date",
        age_limit=pl.lit("36 months"),
        price=pl.when(pl.col("in_service_date").dt.year() < 2024).then(1400).otherwise(500),
    )


def _in_cover(claims: pl.DataFrame, units: pl.DataFrame, contracts: pl.DataFrame) -> pl.DataFrame:
    shorter = units.filter(_IN_POLAND).join(contracts, "unit_id", "anti").select("unit_id", "in_service_date")
    age = (pl.col("failure_date") - pl.col("in_service_date")).dt.total_days().fill_null(0)
    return claims.join(shorter, "unit_id", "left", maintain_order="left").filter(age <= _POLISH_COVER)[claims.columns]


def _in_zloty(lines: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Polish dealers bill the haulers' claims in their own currency."""
    is_polish = pl.col("unit_id").is_in(units.filter(_IN_POLAND)["unit_id"].implode())
    return lines.with_columns(
        cost=pl.when(is_polish).then((pl.col("cost") / _ZLOTY[max(_ZLOTY)]).round(2)).otherwise("cost"),
        currency=pl.when(is_polish).then(pl.lit("PLN")).otherwise(pl.lit("EUR")),
    )


def _with_dealers(claims: pl.DataFrame) -> pl.DataFrame:
    """One of twenty charges two fifths more."""
    dealer = pl.Series(np.random.default_rng(SEED).integers(1, 21, len(claims)))
    cost = (pl.col("cost") * (1 + 0.4 * (dealer == 7).cast(pl.Float64))).round(2)
    return claims.with_columns(dealer="D" + dealer.cast(pl.String).str.zfill(2), cost=cost)


def _with_old_numbers(claims: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """The tail lift had another number, and another supplier, until it got its new pump."""
    older = units.filter(pl.col("production_date") < _NEW_PUMP[0])["unit_id"].implode()
    is_old = (pl.col("failure_mode") == "tail lift") & pl.col("unit_id").is_in(older)
    return claims.with_columns(failure_mode=pl.when(is_old).then(pl.lit("tail lift mk1")).otherwise("failure_mode"))


def _dirtied(claims: pl.DataFrame) -> pl.DataFrame:
    """Adds statuses, other spellings and empty costs, and five rows that cannot count."""
    row, mode = pl.int_range(pl.len()), pl.col("failure_mode")
    is_priced = pl.col("claim_id").rle_id() % 211 != 0
    claims = claims.with_columns(
        failure_mode=pl.when(row % 97 == 0).then(mode.str.to_uppercase()).otherwise(mode),
        cost=pl.when(is_priced).then("cost"),
        status=pl.when(pl.col("paid_date").is_null()).then(pl.lit("pending")).otherwise(pl.lit("paid")),
    ).cast(pl.String)
    model = claims.filter(pl.col("line") == "1").row(claims.height // 4, named=True)
    faults: tuple[dict[str, str], ...] = (
        {},
        {"claim_id": "X1", "unit_id": "city-99999"},
        {"claim_id": "X2", "failure_date": "2023-02-30"},
        {"claim_id": "X3", "failure_date": "2019-05-01"},
        {"claim_id": "X4", "status": "rejected"},
    )
    return pl.concat([claims, pl.DataFrame([model | fault for fault in faults], schema=claims.schema)])


def _goodwill_and_recall(units: pl.DataFrame) -> pl.DataFrame:
    """Some repairs paid in the year after cover ends, and the door seals of the bad month replaced."""
    random, city = np.random.default_rng(SEED), units.filter(pl.col("product") == "city")
    favoured = city.filter(random.random(len(city)) < 0.03)
    recalled = city.filter(pl.col("production_date").dt.month_start() == date(2022, 9, 1))
    recalled = recalled.filter(random.random(len(recalled)) < 0.8)
    kinds = (
        (favoured, "goodwill", pl.col("in_service_date"), random.uniform(1097, 1461, len(favoured)), 450),
        (recalled, "campaign", pl.lit(date(2024, 7, 1)), random.exponential(150, len(recalled)), 120),
    )
    claims = pl.concat(
        rows.select(
            "unit_id",
            claim_id=pl.format("{}-{}", pl.lit(kind[0].upper()), "unit_id"),
            repair_date=start + pl.duration(days=pl.lit(pl.Series(days.astype(int)))),
            cost=cost,
            claim_type=pl.lit(kind),
        )
        for rows, kind, start, days, cost in kinds
    )
    return claims.filter(pl.col("repair_date") <= AS_OF)
