"""Settles which column holds each field: a tie is refused, and any other doubt is a warning."""

import re
from dataclasses import replace

from claimcurve.errors import RefusedFileError
from claimcurve.readers.layouts.known import CLAIMS_ALONE
from claimcurve.readers.layouts.mapping import (
    Mapping,
    mappings_of,
)
from claimcurve.readers.layouts.outcome_counts import (
    may_tell_survivors,
)
from claimcurve.readers.layouts.recognising import (
    about_failures,
    as_parts_list,
    is_named_for_it,
)
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.vocabulary import (
    DATE_FIELDS,
    OF_A_LOG,
    Match,
    holds_notes,
    key_of,
    meanings,
    names_a_part,
    resembles,
)
from claimcurve.settings.sections import FileRule


def settled_columns(mapping: Mapping, rule: FileRule, notes: Notes) -> dict[str, list[str]]:
    """The columns of each field. Equal candidates are refused, and every other doubt is a warning."""
    further = mapping.further
    for name, ranked in mapping.candidates.items():
        match, chosen = ranked[0][0], mapping.labels_of(name)
        setting = f"columns = {{ {name} = {quoted(chosen[0])} }} under [[files]]"
        if match != Match.MAPPED and len(chosen) > 1:
            raise RefusedFileError(_tie(name, chosen))
        # Beside a serial number, a "System" is plainly something else.
        has_no_rival = match <= Match.SURE and name in ("unit_id", "claim_id", "product")
        rivals = [label for rank, label in ranked if rank <= Match.SURE or not has_no_rival]
        others = [label for label in rivals if label in further and not _is_of_a_log(name, label)]
        if name in mapping.layout.needs and name in DATE_FIELDS and match >= Match.FALLBACK:
            others += [label for label in further if "date" in key_of(label) and not meanings(key_of(label), "")]
        if others:
            notes.warnings.append(
                f"{quoted(chosen[0])} is read as {name}, though {listed(others)} could be that too. "
                f"Confirm or change it with {setting}."
            )
        elif match == Match.DOUBTFUL and not _is_of_a_log(name, chosen[0]):
            notes.warnings.append(
                f"{quoted(chosen[0])} is read as {name}, for want of a surer column. Confirm it with {setting}."
            )
    notes.warnings.extend(_near_misses(mapping, rule))
    return {name: mapping.labels_of(name) for name in mapping.layout.fields if mapping.has(name)}


def _is_of_a_log(name: str, label: str) -> bool:
    return name in OF_A_LOG and re.fullmatch(OF_A_LOG[name], key_of(label)) is not None


def _tie(name: str, labels: list[str]) -> str:
    setting = f"columns = {{ {name} = {quoted(labels[0])} }} under [[files]]"
    return f"The columns {listed(labels)} could each be {name}. Choose, as in {setting}."


def part_apart_from_code(mapping: Mapping) -> tuple[Mapping, str | None]:
    """A causal part and a fault code are equally sure modes. The part is left for a parts list to judge, and the
    refusal holds where there is none."""
    tied = mapping.labels_of("failure_mode") if mapping.has("failure_mode") else []
    codes = [label for label in tied if not names_a_part(key_of(label))]
    if len(tied) < 2 or len(codes) != 1 or mapping.has("failure_mode", Match.MAPPED):
        return mapping, None
    ranked = [(match, label) for match, label in mapping.candidates["failure_mode"] if label in codes]
    return replace(mapping, candidates=mapping.candidates | {"failure_mode": ranked}), _tie("failure_mode", tied)


def _near_misses(mapping: Mapping, rule: FileRule) -> list[str]:
    further, warnings = mapping.further, []
    wanted = (*mapping.layout.fields, "unit_id") if mapping.layout.name.startswith("counted") else mapping.layout.fields
    for name in wanted:
        if mapping.has(name) or name in rule.columns or (name == "replaced_by" and mapping.has("replaces")):
            continue
        candidates = [label for label in further if name in DATE_FIELDS or "date" not in key_of(label)]
        if mapping.layout is CLAIMS_ALONE and name == "failure_mode":  # its notes are read as such
            candidates = [label for label in candidates if not holds_notes(key_of(label))]
        if name == "failure_mode":  # a "failure count" is no mode
            candidates = [label for label in candidates if not resembles(key_of(label), "quantity")]
        if name == "quantity":  # "number at risk" is a count, but not of the row's units
            candidates = [label for label in candidates if not may_tell_survivors(label)]
        if alike := [label for label in candidates if resembles(key_of(label), name)]:
            warnings.append(not_read(name, alike))
    if mapping.layout.kind == "units" and not rule.kind and (alike := about_failures(mapping)):
        warnings.append(f"It is read as units in spite of {listed(alike)}. Confirm or change `kind` under [[files]].")
    if mapping.layout.kind == "units" and not rule.kind:
        contracts = mappings_of(mapping.labels, rule)["contracts"]
        if not contracts.missing and is_named_for_it(contracts) and contracts.has("price"):
            warnings.append('It is read as units. If it lists sold contracts, set kind = "contracts" under [[files]].')
    if mapping.is_undated_list and as_parts_list(mapping.labels, rule):
        warnings.append('It is read as units. If it is a parts list, set kind = "parts" under [[files]].')
    return warnings


def not_read(name: str, alike: list[str]) -> str:
    return (
        f"No column is read as {name}, though {listed(alike)} might hold it. Under [[files]], set "
        f"columns = {{ {name} = {quoted(alike[0])} }} if so, or {name} = [] if not."
    )
