"""The accounts of all products together."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import polars as pl
import pyarrow as pa

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.totals import joint_distance
from claimcurve.analyses.wording import some_of
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.movement import LINES
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.intervals import critical_value
from claimcurve.store.closes import Close

OF_THE_ACCOUNTS = ("liabilities", "disclosure", "disclosure_changes", "close_record", "close_runoff")
_SUMMED = {
    "disclosure": (("liability", "line", "from_date", "to_date"), ("amount", "due_within_year")),
    "disclosure_changes": (("liability", "cause"), ("amount",)),
    "close_record": (
        ("name", "liability"),
        (
            "reserve",
            "expected",
            "paid",
            "still_owed",
            "hindsight",
            "currency_translation",
            "development",
            "corrections",
        ),
    ),
    "close_runoff": (("name", "liability", "month"), ("expected", "paid")),
}


def with_fleet_totals(tables: Mapping[str, pa.Table], closes: list[Close], confidence: float) -> dict[str, pa.Table]:
    """The tables of the accounts with their rows for `(all)`, and the warnings with any that those need."""
    rows, total = {name: pl.DataFrame(tables[name]) for name in (*_SUMMED, "warranty_reserve")}, Findings(ALL)
    opened_at = set(tables["reserve_rollforward"]["opening_close"].to_pylist())
    if (close := next((each for each in closes if {each.name} == opened_at), None)) and len(rows["disclosure"]):
        for name, released in _released(close, tables, rows["disclosure"]["to_date"].max(), total).items():
            rows[name] = pl.concat([rows[name], released])
    periods = rows["disclosure"].select("from_date", "to_date").n_unique() if len(rows["disclosure"]) else 0
    reserved = rows["warranty_reserve"].filter(pl.col("reserve").is_not_null(), pl.col("product") != ALL)["product"]
    owing = {*reserved, *(each.product for each in (close.record.liabilities if close else ()) if each.present_value)}
    if periods == 1 and (left_out := sorted(owing - {ALL, *rows["disclosure"]["product"]})):
        total.warn(
            f"The disclosure's total lacks {len(left_out)} product(s) ({some_of(left_out)}), so it differs from the "
            "reserve or from the last close. analysis_status says why each has no roll-forward."
        )
    finished = {}
    for name, (key, amounts) in _SUMMED.items():
        sums = _sums(rows[name], key, amounts) if periods == 1 or name.startswith("close") else rows[name].clear()
        if name == "disclosure" and len(sums):
            closing = rows[name].filter(line="closing")
            bounds = total_bounds(closing, "amount", rows["warranty_reserve"], confidence)
            sums = sums.join(
                bounds.with_columns(line=pl.lit("closing")), ["liability", "line"], "left", maintain_order="left"
            )
        finished[name] = pl.concat([rows[name], sums], how="diagonal").to_arrow().cast(tables[name].schema)
    warnings = total.tables().get("warnings", tables["warnings"].slice(0, 0))
    return finished | {"warnings": pa.concat_tables([tables["warnings"], warnings])}


def total_bounds(rows: pl.DataFrame, amount: str, reserves: pl.DataFrame, confidence: float) -> pl.DataFrame:
    """For each liability, the bounds of the products' sum. Each shares as much of its error as its reserve does."""
    shares = reserves.select("product", shared=(pl.col("shared_error") / pl.col("reserve")).fill_nan(0))
    found = []
    for (liability,), own in (
        rows.drop_nulls(amount).join(shares, "product", "left").partition_by("liability", as_dict=True).items()
    ):
        amounts = own[amount].to_numpy()
        shared = critical_value(confidence) * amounts * own["shared"].fill_null(0).to_numpy()
        below, above = (
            joint_distance(np.abs(own[f"{amount}_{side}"].to_numpy() - amounts), shared) for side in ("lower", "upper")
        )
        found.append((liability, cents(amounts.sum() - below), cents(amounts.sum() + above)))
    return pl.DataFrame(found, {"liability": str, f"{amount}_lower": float, f"{amount}_upper": float}, orient="row")


def _sums(rows: pl.DataFrame, key: tuple[str, ...], amounts: tuple[str, ...]) -> pl.DataFrame:
    """A sum is NULL where any of its terms is."""
    sums = (pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum().round(2) + 0.0).alias(name) for name in amounts)
    days = [pl.col("as_of").max()] if "as_of" in rows.columns else []
    return rows.group_by(key, maintain_order=True).agg(*sums, *days).with_columns(product=pl.lit(ALL))


def _released(close: Close, tables: Mapping[str, pa.Table], today: object, total: Findings) -> dict[str, pl.DataFrame]:
    """Of the products that only the close has: their whole opening is a restatement."""
    known, found = {ALL, *tables["analysis_status"]["product"].to_pylist()}, []
    for each in close.record.liabilities:
        if each.product not in known and each.present_value:
            gone, amount = Findings(each.product), each.present_value
            lines = dict.fromkeys(LINES, 0.0) | {"opening": amount, "change_in_estimate": -amount}
            nothing = [0.0 if line == "closing" else np.nan for line in LINES]
            of_closing = dict.fromkeys(("due_within_year", "amount_lower", "amount_upper"), nothing)
            about = {"liability": each.liability, "from_date": each.as_of, "to_date": today}
            gone.add("disclosure", line=[*lines], amount=[*lines.values()], **of_closing, **about)
            gone.add("disclosure_changes", liability=each.liability, cause="restatement", amount=-amount)
            found.append(gone)
    if not found:
        return {}
    names = sorted({each.product for each in found})
    total.warn(
        f"The close {close.name} has products that the data no longer do ({some_of(names)}). "
        "Their reserves are released."
    )
    return {
        name: pl.concat(pl.DataFrame(each.tables()[name]) for each in found)
        for name in ("disclosure", "disclosure_changes")
    }
