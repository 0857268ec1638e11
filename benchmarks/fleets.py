"""The fleets that the refresh benchmark runs on, written as workspaces."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from claimcurve.simulation import demo
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.simulation.writing import as_uploads

MODES = (
    ModeTruth("gearbox", shape=2.6, scale=1550, usage_weight=1, mean_cost=1400),
    ModeTruth("electronics", shape=0.55, scale=10_000, mean_cost=180),
    ModeTruth("door seal", shape=1.5, scale=2700, mean_cost=90),
    ModeTruth("water pump", shape=1.6, scale=3300, usage_weight=0.5, mean_cost=420),
)
Tables = dict[str, pl.DataFrame]


def one_product(units: int) -> ProductTruth:
    return ProductTruth(MODES, name="van", units=units, usage_limit=60_000)


def many_products(units: int, products: int = 200, modes: int = 100) -> list[ProductTruth]:
    """As many claims as `one_product` has, with each of its modes split into parts of unequal frequency."""
    parts = modes // len(MODES)
    weights = [1 / (part + 3) for part in range(parts)]
    split = tuple(
        replace(mode, name=f"{mode.name} {part + 1}", scale=mode.scale * (sum(weights) / weight) ** (1 / mode.shape))
        for mode in MODES
        for part, weight in enumerate(weights)
    )
    return [replace(one_product(units // products), name=f"van{place}", modes=split) for place in range(products)]


def tables_of(truths: list[ProductTruth]) -> Tables:
    return as_uploads([simulate(truth, seed) for seed, truth in enumerate(truths)])


def write_workspace(root: Path, tables: Tables, files: int = 3) -> Path:
    """A workspace with the demo's warranty and business costs, and the rows spread over that many CSV files."""
    (root / "inbox").mkdir(parents=True)
    settings = Path(demo.__file__).with_suffix(".toml").read_text("utf-8").split("\n\n")
    kept = [
        section
        for section in settings
        if not any(name in section for name in ("[products.", "[spares]", "[[terms]]", "[[segments]]", "[[invest"))
    ]
    (root / "claimcurve.toml").write_text("\n\n".join(kept), "utf-8")
    for place, (kind, rows) in enumerate(tables.items()):
        pieces = len(range(place, files, len(tables)))
        for piece in range(pieces):
            begin, end = (rows.height * at // pieces for at in (piece, piece + 1))
            rows[begin:end].write_csv(root / "inbox" / f"{kind}-{piece:03}.csv")
    return root


def add_sales(root: Path, units: int, seed: int) -> None:
    """So many more units of `one_product`, with their claims and readings, in three more files."""
    for kind, rows in as_uploads([simulate(one_product(units), seed)]).items():
        ids = [(f"{seed}-" + pl.col(name)).alias(name) for name in ("unit_id", "claim_id") if name in rows.columns]
        rows.with_columns(ids).write_csv(root / "inbox" / f"{kind}-more-{seed}.csv")
