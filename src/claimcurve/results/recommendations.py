"""Each policy's answer as a sentence, from the result tables."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

Row = dict[str, Any]

_REPAIRS = {"replace": "replacement", "minimal": "minimal repair", "general": "general repair"}
_EXTRAPOLATED = " This rests on ages or usage beyond the data."


def recommendations(rows: Callable[[str], list[Row]]) -> list[tuple[str, str]]:
    """A product and a sentence for each policy that has an answer. `rows` gives a result table's rows by its name."""
    age_units = {row["product"]: row["age_unit"] for row in rows("products")}
    sentences = []
    for table, sentence_of in _SENTENCES.items():
        by_product = defaultdict(list)
        for row in rows(table):
            by_product[row["product"]].append(row)
        sentences += [(product, sentence_of(own, age_units.get(product))) for product, own in by_product.items()]
    return sorted(sentences, key=lambda pair: pair[0])


def _equal_risk(rows: list[Row], unit: str | None) -> str:
    rows = sorted((row for row in rows if row["age_limit"] is not None), key=lambda row: row["usage_rate"])
    ends = [rows[0], rows[-1]][: len(rows)]
    offers = [
        f"{_limits(row['age_limit'], row['usage_limit'], unit)} at a usage rate of {_number(row['usage_rate'])}"
        for row in ends
    ]
    sentence = f"Equal risk: for a {_percent(rows[0]['risk'])} chance of a claim, offer {', and '.join(offers)}"
    if rows[0]["standard_risk"] is not None:
        sentence += f"; the current warranty's is {' and '.join(_percent(row['standard_risk']) for row in ends)}"
    return f"{sentence}.{_caution(ends)}"


def _pro_rata(rows: list[Row], unit: str | None) -> str:
    best, *others = sorted(rows, key=lambda row: (not row["is_best"], -row["profit_rate"]))
    if not best["is_best"]:
        return "Price and cover: keep today's offer, as no other is sure enough to earn more."
    free = f"free {_REPAIRS[best['repair']]} for {_age(best['free_period'], unit)}"
    pro_rata = f"pro-rata cover for {_age(best['pro_rata_period'], unit)}"
    cover = [
        free if best["free_period"] else "no free period",
        pro_rata if best["pro_rata_period"] else "no pro-rata period",
    ]
    if best.get("chance_better") is not None:
        gain = (
            f"that earns {_number(best['saving'])} more a period{_sureness(best)}"
            if best["saving"]
            else "no change earns more"
        )
        return (
            f"Price and cover: sell at {_number(best['price'])} with {' and then '.join(cover)}; "
            f"{gain}.{_caution([best])}"
        )
    sentence = (
        f"Price and cover: sell at {_number(best['price'])} with {' and then '.join(cover)}, "
        f"for a profit of {_number(best['profit_rate'])} per {(unit or 'unit of age').removesuffix('s')}"
    )
    if others and others[0]["profit_rate"] < best["profit_rate"]:
        loss = _percent(1 - others[0]["profit_rate"] / best["profit_rate"])
        sentence += f"; {_REPAIRS[others[0]['repair']]} would earn {loss} less"
    return f"{sentence}.{_caution([best])}"


def _servicing(rows: list[Row], unit: str | None) -> str:
    best = next(row for row in rows if row["is_best"])
    repairing = next(row for row in rows if row["strategy"] == "always_repair")["cost_per_unit"]
    cost = f"{_number(best['cost_per_unit'])} a unit"
    if best["strategy"] == "always_repair":
        return f"Servicing: repair every failure and never replace, for {cost}.{_caution([best])}"
    if best["strategy"] == "always_replace":
        plan = "replace at every failure"
    else:
        # A limit that both corners share opens no window, as whoever reaches it has left both regions.
        opens = [None if best[f"{axis}_1"] == best[f"{axis}_2"] else best[f"{axis}_1"] for axis in ("age", "usage")]
        first, second = _limits(opens[0], opens[1], unit), _limits(best["age_2"], best["usage_2"], unit)
        window = f"after {first} and by {second}" if best["strategy"] == "A" else f"after {second}"
        plan = f"replace at the first failure {window}, and repair all others"
    saving = _percent(1 - best["cost_per_unit"] / repairing)
    return (
        f"Servicing: {plan}, for {cost}; that is {saving} less than always "
        f"repairing{_sureness(best)}.{_caution([best])}"
    )


def _burn_in(rows: list[Row], unit: str | None) -> str:
    if not any(row["worthwhile"] for row in rows):
        if any((row.get("saving") or 0) > 0 for row in rows):
            return "Burn-in: do none, as it is not sure enough to save what it costs."
        return f"Burn-in: do none, as it would cost more than it saves.{_caution(rows)}"
    kinds = []
    for repairable, kind in ((True, "a repairable unit"), (False, "a unit that cannot be repaired")):
        plans = {row["warranty"]: _burn_in_plan(row, unit) for row in rows if row["repairable"] == repairable}
        if plans:
            limited = plans.get("cost_limit", plans["free"])
            kinds.append(
                f"for {kind}, {plans['free']}" + f" (with the claim limit, {limited})" * (limited != plans["free"])
            )
    return f"Burn-in: {'; '.join(kinds)}.{_caution(rows)}"


def _burn_in_plan(row: Row, unit: str | None) -> str:
    if not row["worthwhile"]:
        return "none"
    return (
        f"{_age(row['burn_in_time'], unit)} saves {_number(row['cost_without_burn_in'] - row['total_cost'])} a "
        f"unit{_sureness(row)}"
    )


def _sureness(row: Row) -> str:
    if row.get("chance_better") is None:
        return ""
    return (
        f" (a saving of {_number(row['saving_lower'], 2)} to {_number(row['saving_upper'], 2)}, "
        f"{min(row['chance_better'], 0.99):.0%} sure)"
    )


def _caution(rows: list[Row]) -> str:
    return _EXTRAPOLATED if any(row["extrapolated"] for row in rows) else ""


def _limits(age: float | None, usage: float | None, unit: str | None) -> str:
    limits = [] if age is None else [_age(age, unit) if unit else f"an age of {_number(age)}"]
    limits += [] if usage is None else [f"a usage of {_number(usage)}"]
    return " or ".join(limits) or "the end of cover"


def _age(age: float, unit: str | None) -> str:
    shown, unit = _number(age), unit or "units of age"
    return f"{shown} {unit.replace('units', 'unit').removesuffix('s') if shown == '1' else unit}"


def _percent(share: float) -> str:
    return f"{_number(100 * share, digits=2 if share < 0.1 else 3)}%"


def _number(value: float, digits: int = 4) -> str:
    """To so many significant digits, but with every whole digit, and an exponent only at the extremes."""
    if value and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


_SENTENCES: dict[str, Callable[[list[Row], str | None], str]] = {
    "policy_equal_risk": _equal_risk,
    "policy_pro_rata": _pro_rata,
    "policy_servicing": _servicing,
    "policy_burn_in": _burn_in,
}
