"""Which layout a row of headers makes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from claimcurve.readers.layouts.known import CLAIMS_ALONE
from claimcurve.readers.layouts.mapping import (
    Mapping,
    mapping_to,
    mappings_of,
    stated_columns,
)
from claimcurve.readers.values.periods import period_of
from claimcurve.readers.vocabulary import (
    Match,
    holds_notes,
    key_of,
    meanings,
)
from claimcurve.settings.sections import FileRule

_OF_CLAIMS = ("claim_id", "failure_mode", "claim_type", "failure_date")

_ABOUT_FAILURES = re.compile("fail|repair|claim|return")


def recognise(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    """The layout that these headers make, if they make one."""
    if rule.kind == CLAIMS_ALONE.name:
        return _as_claims_alone(labels, rule)
    mappings = mappings_of(labels, rule)
    complete = (mapping for mapping in mappings.values() if not mapping.missing)
    return next((mapping for mapping in complete if rule.kind or _is_convincing(mapping, mappings)), None)


def as_parts_list(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    """For a file that is of no other kind. Claims that lack a needed column name parts too, and are no list of them."""
    if rule.kind or not ("part" in rule.columns or any("part" in meanings(key_of(c), "parts") for c in labels)):
        return None
    mappings = mappings_of(labels, rule)
    parts, claims, counted = mappings["parts"], mappings["claims"], mappings["counted claims"]
    if parts.missing or claims.has("claim_id") or any(claims.has(f, Match.SURE) for f in ("unit_id", "failure_date")):
        return None
    if any(parts.has(name, Match.SURE) for name in ("replaced_by", "replaces", "subsystem")):
        return parts
    is_tally = about_failures(parts) or any(map(counted.has, ("failure_date", "quantity", "failure_mode")))
    return parts if parts.has("part", Match.SURE) and not is_tally else None


def with_claims_alone(rules: Sequence[FileRule]) -> list[FileRule] | None:
    """Rules for a second reading, as dated claims that name no unit and no sale; None where they say otherwise."""
    if any(
        r.kind not in (None, "claims") or r.columns.get("unit_id") or r.columns.get("in_service_date") for r in rules
    ):
        return None
    return [*rules, FileRule.model_construct(match="*", kind=CLAIMS_ALONE.name)]


def _as_claims_alone(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    mapping = mapping_to(CLAIMS_ALONE, tuple(labels), stated_columns(labels, rule))
    if mapping.missing and mapping.has("report_date"):  # a desk knows only when it was told
        dated = {"failure_date" if name == "report_date" else name: each for name, each in mapping.candidates.items()}
        mapping = replace(mapping, candidates=dated)
    is_stated = "unit_id" in rule.columns or rule.columns.get("description")
    has_notes = any(holds_notes(key_of(label)) for label in mapping.further)
    says_enough = is_stated or has_notes or any(mapping.has(name, Match.SURE) for name in ("claim_id", "failure_mode"))
    return mapping if says_enough and not mapping.missing else None


def count_known(labels: Sequence[str], rule: FileRule) -> int:
    """How many of these cells could be headers."""
    mapped = {key_of(header) for headers in rule.columns.values() for header in headers}
    keys = set(map(key_of, labels))
    return sum(key in mapped or bool(meanings(key, "events") or meanings(key, "nevada")) for key in keys)


def is_named_for_it(mapping: Mapping) -> bool:
    """Contracts and rates share most of their headers with other kinds, so they need one that is theirs alone."""
    own = {"contracts": ("contract_id", "contract_date"), "rates": ("rate",)}.get(mapping.layout.kind)
    return own is None or any(mapping.has(name, Match.SURE) for name in own)


def _is_convincing(mapping: Mapping, all_of_them: dict[str, Mapping]) -> bool:
    """Whether a layout that has its needed columns is also what the other columns point to."""
    claims, usage, units = all_of_them["claims"], all_of_them["usage"], all_of_them["units"]
    surely_claims = any(claims.has(name, Match.SURE) for name in _OF_CLAIMS)
    match mapping.layout.name:
        case "parts":
            return False  # see `as_parts_list`
        case "contracts":  # with a unit's own dates, or with no date at all, it is a list of units
            is_dated = mapping.has("contract_date", Match.SURE) or (
                mapping.has("contract_id", Match.SURE) and any(map(mapping.has, ("contract_end_date", "cancel_date")))
            )
            return is_dated and not (surely_claims or units.has("in_service_date") or units.has("production_date"))
        case "rates":
            return not (surely_claims or units.has("unit_id") or claims.has("cost"))
        case "plan":
            return mapping.has("planned_units", Match.SURE) and not (units.has("unit_id") or surely_claims)
        case "claims" | "counted claims":
            if surely_claims or key_of(mapping.labels_of("failure_date")[0]).startswith(("claim", "dateclaim")):
                return True
            return not usage.has("reading_date", Match.SURE) and any(map(mapping.has, ("cost", *_OF_CLAIMS[:3])))
        case "usage":
            return mapping.has("reading_date", Match.SURE) or not (surely_claims or units.has("in_service_date"))
        case "events":
            named = mapping.has("age", Match.EXACT) and mapping.has("event", Match.EXACT)
            return named or not (units.has("in_service_date") or units.has("production_date"))
        case "units":
            if mapping.has("in_service_date"):
                return not surely_claims
            other_kind = any(map(claims.has, ("failure_date", "cost", "usage"))) or usage.has("reading_date")
            says_enough = len(mapping.candidates) > 1 or (mapping.has("unit_id", Match.SURE) and bool(mapping.further))
            return says_enough and not (surely_claims or other_kind)
        case "counted units":
            return not (surely_claims or about_failures(mapping) or _has_periods(mapping))
    return not units.has("unit_id", Match.SURE)


def _has_periods(mapping: Mapping) -> bool:
    """Whether further columns are numbered or named as months, like the returns of a chart that gives no years."""
    return sum(key.isdecimal() or period_of(key) is not None for key in map(key_of, mapping.further)) > 1


def about_failures(mapping: Mapping) -> list[str]:
    return [label for label in mapping.further if _ABOUT_FAILURES.search(key_of(label))]
