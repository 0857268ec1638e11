"""Each policy's answer as a sentence, from the result tables."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from claimcurve.analyses.wording import percent as _percent
from claimcurve.analyses.wording import rounded as _number

Row = dict[str, Any]

_REPAIRS = {"replace": "replacement", "minimal": "repair", "general": "overhaul"}
_EXTRAPOLATED = " This rests on ages or usage beyond the data."


@dataclass(frozen=True)
class _Units:
    """Writes a product's figures in its own units."""

    age_unit: str | None = None
    usage_unit: str | None = None
    currency: str | None = None

    @property
    def step(self) -> str:
        return (self.age_unit or "units of age").replace("units", "unit").removesuffix("s")

    def age(self, age: float) -> str:
        shown = _number(age, 3)
        return f"{shown} {self.step if shown == '1' else self.age_unit or 'units of age'}"

    def usage(self, usage: float) -> str:
        return f"{_number(usage, 3)} {self.usage_unit}" if self.usage_unit else f"a usage of {_number(usage, 3)}"

    def money(self, amount: float) -> str:
        return f"{_number(amount)} {self.currency or ''}".strip()

    def limits(self, age: float | None, usage: float | None) -> str:
        limits = [] if age is None else [self.age(age) if self.age_unit else f"an age of {_number(age)}"]
        return " or ".join([*limits, *([] if usage is None else [self.usage(usage)])]) or "the end of cover"


def recommendations(rows: Callable[[str], list[Row]]) -> list[tuple[str, str]]:
    """A product and its advice, for each policy that has an answer: what to do, what it saves, and how sure that is.

    `rows` gives a result table's rows by its name.
    """
    units = {row["product"]: _Units(*(row.get(each.name) for each in fields(_Units))) for row in rows("products")}
    sentences = []
    for table, sentence_of in _SENTENCES.items():
        by_product = defaultdict(list)
        for row in rows(table):
            by_product[row["product"]].append(row)
        sentences += [(name, sentence_of(own, units.get(name, _Units()))) for name, own in by_product.items()]
    return sorted(sentences, key=lambda pair: pair[0])


def _equal_risk(rows: list[Row], units: _Units) -> str:
    rows = sorted((row for row in rows if row["age_limit"] is not None), key=lambda row: row["usage_rate"])
    ends = [rows[0], rows[-1]][: len(rows)]
    offers = [
        f"{units.limits(row['age_limit'], row['usage_limit'])} to one who runs up "
        f"{units.usage(row['usage_rate'])} per {units.step}"
        for row in ends
    ]
    sentence = (
        f"Equal risk: to give every customer the same {_percent(rows[0]['risk'])} chance of a claim, offer "
        f"{', and '.join(offers)}."
    )
    if rows[0]["standard_risk"] is not None:
        sentence += f" Today their chance is {' and '.join(_percent(row['standard_risk']) for row in ends)}."
    return f"{sentence}{_caution(ends)}"


def _pro_rata(rows: list[Row], units: _Units) -> str:
    best, *others = sorted(rows, key=lambda row: (not row["is_best"], -row["profit_rate"]))
    if not best["is_best"]:
        return "Price and cover: keep today's offer, as no other is sure enough to earn more."
    free = f"free {_REPAIRS[best['repair']]} for {units.age(best['free_period'])}"
    pro_rata = f"a refund that shrinks to nothing over {units.age(best['pro_rata_period'])} (pro-rata)"
    cover = [
        free if best["free_period"] else "no free period",
        pro_rata if best["pro_rata_period"] else "no pro-rata period",
    ]
    sentence = f"Price and cover: sell at {units.money(best['price'])}, with {' and then '.join(cover)}."
    if best.get("chance_better") is None:
        sentence += f" That earns {units.money(best['profit_rate'])} per {units.step}"
        if others and others[0]["profit_rate"] < best["profit_rate"]:
            loss = _percent(1 - others[0]["profit_rate"] / best["profit_rate"])
            sentence += f"; {_REPAIRS[others[0]['repair']]} would earn {loss} less"
    elif best["saving"]:
        sentence += f" That earns {units.money(best['saving'])} more in each period of sales{_sureness(best)}"
    else:
        sentence += " No change earns more"
    return f"{sentence}.{_caution([best])}"


def _servicing(rows: list[Row], units: _Units) -> str:
    best = next(row for row in rows if row["is_best"])
    repairing = next(row for row in rows if row["strategy"] == "always_repair")["cost_per_unit"]
    cost = f"{units.money(best['cost_per_unit'])} a unit"
    if best["strategy"] == "always_repair":
        return f"Servicing: repair every failure and never replace, for {cost}.{_caution([best])}"
    if best["strategy"] == "always_replace":
        plan = "replace at every failure"
    else:
        # A limit that both corners share opens no window, as whoever reaches it has left both regions.
        opens = [None if best[f"{axis}_1"] == best[f"{axis}_2"] else best[f"{axis}_1"] for axis in ("age", "usage")]
        first, second = units.limits(opens[0], opens[1]), units.limits(best["age_2"], best["usage_2"])
        window = f"after {first} and by {second}" if best["strategy"] == "A" else f"after {second}"
        plan = f"replace at the first failure {window}, and repair all others"
    saving = f"{units.money(repairing - best['cost_per_unit'])} a unit against always repairing"
    return f"Servicing: {plan}. That costs {cost}, and saves {saving}{_sureness(best)}.{_caution([best])}"


def _burn_in(rows: list[Row], units: _Units) -> str:
    if not any(row["worthwhile"] for row in rows):
        if any((row.get("saving") or 0) > 0 for row in rows):
            return "Burn-in: do none, as it is not sure enough to save what it costs."
        return f"Burn-in: do none, as it would cost more than it saves.{_caution(rows)}"
    kinds: list[str] = []
    for repairable, kind in ((True, "if failed units are repaired"), (False, "if they are scrapped")):
        plans = {row["warranty"]: _burn_in_plan(row, units) for row in rows if row["repairable"] == repairable}
        if plans:
            limited = plans.get("cost_limit", plans["free"])
            kind = kind if kinds or repairable else "if failed units are scrapped"
            kinds.append(
                f"{kind}, {plans['free']}" + f" (with the claim limit, {limited})" * (limited != plans["free"])
            )
    return f"Burn-in: {'; '.join(kinds)}.{_caution(rows)}"


def _burn_in_plan(row: Row, units: _Units) -> str:
    if not row["worthwhile"]:
        return "do none"
    saving = units.money(row["cost_without_burn_in"] - row["total_cost"])
    return (
        f"run each unit for {units.age(row['burn_in_time'])} before its sale, which saves {saving} a "
        f"unit{_sureness(row)}"
    )


def _sureness(row: Row) -> str:
    if row.get("chance_better") is None:
        return ""
    bounds = f"{_number(row['saving_lower'], 2)} to {_number(row['saving_upper'], 2)}"
    return f" ({bounds}; {min(row['chance_better'], 0.99):.0%} sure to be a gain)"


def _caution(rows: list[Row]) -> str:
    return _EXTRAPOLATED if any(row["extrapolated"] for row in rows) else ""


_SENTENCES: dict[str, Callable[[list[Row], _Units], str]] = {
    "policy_equal_risk": _equal_risk,
    "policy_pro_rata": _pro_rata,
    "policy_servicing": _servicing,
    "policy_burn_in": _burn_in,
}
