"""Counts and shares in words, for the summary and the report alike."""

import json
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from claimcurve.results.privacy import WITHHELD

Number = float | Decimal
NO_VALUE = "–"
_FIX_RATIOS = ("fix_ratio", "fix_ratio_lower", "fix_ratio_upper")
_VERDICTS = {"worked": "The fix has worked", "failed": "The fix has failed", "came_back": "The fault has come back"}


def whole(value: Number | None) -> str:
    return NO_VALUE if value is None else f"{round(value):,}".replace("-", "−")


def counted(count: Number, noun: str, plural: str | None = None) -> str:
    return f"{whole(count)} {noun if round(count) == 1 else plural or noun + 's'}"


def about(count: float) -> str:
    """An expected count."""
    return "hardly any" if count < 0.1 else f"{count:.1f}" if count < 9.95 else whole(count)


def some(names: Sequence[str], noun: str) -> str:
    """A few names, or how many there are."""
    return ", ".join(names) if len(names) <= 3 else counted(len(names), noun)


def percent(share: Number) -> str:
    """Never rounds a part to nothing, or to the whole."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def alert_part(alert: dict[str, Any]) -> str:
    """A subsystem or a system is called one, since a mode may have the same name."""
    level = alert.get("level")
    return f"the {alert['failure_mode']} {level}" if level in ("subsystem", "system") else str(alert["failure_mode"])


def alert_subject(alert: dict[str, Any]) -> str:
    if alert["kind"] == "group":
        return f"units with {alert['attribute']} {alert['value']}"
    if alert["kind"] == "text":
        notes = "notes on one topic" if alert["value"] == WITHHELD else f"notes on “{alert['value']}”"
        return f"{notes}, in {_in_months(alert, 'units built' if alert['axis'] == 'production' else 'failures')},"
    if alert["kind"] == "interaction":
        values = " and ".join(f"{name} {value}" for name, value in json.loads(alert["unit_values"]).items())
        return _in_months(alert, f"units with {values} built") if alert["period"] else f"units with both {values}"
    return _in_months(alert, "units built" if alert["kind"].startswith("production") else "failures")


def products_of(alert: dict[str, Any]) -> list[str]:
    return list(json.loads(alert["products"])) if alert.get("products") else [alert["product"]]


def alert_products(alert: dict[str, Any]) -> str:
    return some(products_of(alert), "product")


def _in_months(alert: dict[str, Any], what: str) -> str:
    first = f"{alert['period']:%B %Y}"
    last = alert.get("last_period", alert["period"])
    if last is None:
        return f"{what} since {first}"
    return f"{what} in {first}" if last == alert["period"] else f"{what} from {first} to {last:%B %Y}"


def defect_outlook(defect: dict[str, Any], currency: str | None) -> str:
    """Of a row of `DEFECTS_BY_MODE`: since when, what has come of it, and what is still to."""
    words = f"units built since {defect['built_from']:%B %Y}: {counted(defect['claims'], 'claim')} so far"
    if defect["claims_to_come"] is None:
        return f"{words}. It has no forecast apart from other modes."
    words += f", and about {whole(defect['claims_to_come'])} more forecast"
    if defect["cost_to_come"]:
        words += f", at a cost of {whole(defect['cost_to_come'])} {currency or ''}".rstrip()
    if pooled := defect["products_left_out"]:
        words += f", without {counted(pooled, 'product')} in which it has no forecast of its own"
    return f"{words}."


def alert_money(alert: dict[str, Any]) -> float:
    """What the fault has cost beyond the usual, and what it still stands to."""
    return sum(alert.get(name) or 0 for name in ("excess_cost", "cost_at_stake"))


def fix_in_words(row: dict[str, Any]) -> str | None:
    """Of a row of `investigations`."""
    if not row["verdict"]:
        return None
    since = f"from {row['back_from']:%B %Y} on" if row["back_from"] else "since"
    claims = f"{counted(row['claims_after'], 'claim')} {since}, where {about(row['expected_after'])} would have come"
    if row["verdict"] == "too_early":
        wait = row["months_to_know"]
        until = f"It will take about {counted(wait, 'more month')}." if wait else "Waiting will hardly settle it."
        return f"It is too early to tell whether the fix works: {claims}. {until}"
    ratios = [f"{row[name]:.2f}" if row[name] is not None else "∞" for name in _FIX_RATIOS]
    return f"{_VERDICTS[row['verdict']]}: {claims}, or {ratios[0]} times the rate ({ratios[1]} to {ratios[2]})."


def campaign_in_words(row: dict[str, Any], currency: str | None) -> str | None:
    """Of a row of `investigations`."""
    if not row["advice"]:
        return None
    if not row["campaign_units"]:
        return "No unit is left in cover for a campaign to call."
    cost, even, saving = (
        f"{whole(row[name])} {currency or ''}".strip() for name in ("campaign_cost", "break_even_cost", "saving")
    )
    spread = f"({whole(row['saving_lower'])} to {whole(row['saving_upper'])})"
    advice = {
        "campaign": f"pays, and saves {saving} {spread}",
        "part_campaign": f"pays for some months of build only, and there saves {saving} {spread}",
        "fix_on_fail": "does not pay",
    }
    campaign = f"A campaign that costs {cost} a unit and removes {percent(row['fix_removes'])} of their claims"
    return f"{campaign} {advice[row['advice']]}. Over all its units it breaks even at {even}."


def settings_entry(section: str, keys: dict[str, Any]) -> str:
    """To paste into claimcurve.toml. JSON's escapes are all TOML's too."""
    lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())
    return "\n".join([f"[[{section}]]", *lines]).replace("\x7f", "\\u007f")
