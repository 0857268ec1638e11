"""Ranks the rows of `recommendations`, and writes each as a few sentences."""

from typing import Any

import numpy as np
import pyarrow as pa

from claimcurve.analyses.wording import roughly

_DECISIONS = {
    "servicing": "Servicing",
    "part_servicing": "Servicing a part",
    "burn_in": "Burn-in",
    "price_and_cover": "Price and cover",
    "equal_risk": "Equal risk",
}
_ORDER = ("worth_acting_on", "saving_per_year", "saving_per_unit")
_TIES = ("product", "decision", "failure_mode")


def ranked(tables: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """The same tables, with the recommendations of all their products in order and numbered."""
    if "recommendations" not in tables:
        return tables
    order = [*((name, "descending") for name in _ORDER), *((name, "ascending") for name in _TIES)]
    rows = tables["recommendations"].sort_by(order)
    ranks = pa.array(np.arange(1, len(rows) + 1))
    return tables | {"recommendations": rows.set_column(rows.column_names.index("rank"), "rank", ranks)}


def in_words(row: dict[str, Any], currency: str | None = None) -> str:
    """The advice, what it saves against what, and what it rests on."""
    assumes = row["assumes"] + " It rests on ages or usage beyond the data." * row["extrapolated"]
    sentences = [row["advice"], _saving(row, currency), f"Today: {row['todays_practice']}", f"Assumes: {assumes}"]
    return f"{_DECISIONS[row['decision']]}: {' '.join(filter(None, sentences))}"


def _saving(row: dict[str, Any], currency: str | None) -> str:
    def money(name: str) -> str:
        amount = f"{roughly(row[name])} {currency or ''}".strip() + f" a {name.removeprefix('saving_per_')}"
        lower, upper = (row[f"{name}_{side}"] for side in ("lower", "upper"))
        return amount if upper is None else f"{amount} ({roughly(lower)} to {roughly(upper)})"

    if not (saving := row["saving_per_unit"]):
        return ""
    amounts = " and ".join(money(name) for name in ("saving_per_unit", "saving_per_year") if row[name])
    sureness = "" if row["chance_better"] is None else f"; {min(row['chance_better'], 0.99):.0%} sure to be a gain"
    return f"That saves {amounts}{sureness}." if saving > 0 else f"That is a loss: {amounts}."
