"""From a row of headers to a layout, and to the column that holds each field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import Notes, listed, quoted
from claimcurve.readers.structure.tallies import may_count_outcomes, may_tell_survivors, tally_columns
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.readers.values.periods import period_columns, period_of
from claimcurve.readers.vocabulary import (
    DATE_FIELDS,
    LAST_RESORTS,
    OF_A_LOG,
    Match,
    holds_notes,
    key_of,
    meanings,
    names_a_part,
    resembles,
)
from claimcurve.settings.sections import FileRule


@dataclass(frozen=True)
class Layout:
    name: str
    kind: str
    needs: tuple[str, ...]  # columns that must be there
    fields: tuple[str, ...]


# Read from further columns, which stay as they are.
SIDE_FIELDS = {
    "claims": ("line_type", "labour_hours", "paid_date"),
    "events": ("entry_age", "sound_age"),
    "units": ("warranty_end_date",),
}


def _layout(name: str, needs: str, without: str = "") -> Layout:
    kind = name.removeprefix("counted ")
    left_out = (*without.split(), *SIDE_FIELDS.get(kind, ()))
    return Layout(name, kind, tuple(needs.split()), tuple(f for f in KIND_FIELDS[kind] if f not in left_out))


# In the order in which they are tried. A claim on a known unit takes product and sale from that unit, and counts once.
LAYOUTS = (
    _layout("plan", "in_service_date planned_units"),
    _layout("nevada", "in_service_date quantity", without="observed_from end_date return_months return_counts"),
    _layout("claims", "unit_id failure_date", without="product in_service_date quantity"),
    _layout("counted claims", "in_service_date failure_date", without="unit_id"),
    _layout("usage", "unit_id reading_date usage"),
    _layout("events", "age", without="last_age"),
    _layout("contracts", "unit_id"),
    _layout("units", "unit_id", without="quantity"),
    _layout("counted units", "in_service_date quantity", without="unit_id"),
    _layout("parts", "part"),
    _layout("rates", "currency rate_date rate"),
)
# Tried only where no other fits, since claims whose column of units is not recognised would pass for these.
CLAIMS_ALONE = replace(_layout("claims", "failure_date", without="unit_id in_service_date"), name="claims alone")
UNSHAPED = Layout("unshaped", "", (), ())  # any table, before `sql` has given it a shape
CONTRACT_LIMITS = ("age_limit", "contract_end_date", "usage_limit")
_OF_CLAIMS = ("claim_id", "failure_mode", "claim_type", "failure_date")
_ABOUT_FAILURES = re.compile("fail|repair|claim|return")


@dataclass(frozen=True)
class Mapping:
    """A layout, and for each of its fields that the file has, the columns that could hold it, surest first."""

    layout: Layout
    labels: tuple[str, ...]
    candidates: dict[str, list[tuple[Match, str]]] = field(default_factory=dict)
    months: tuple[str, ...] = ()  # the columns of returns of a chart
    left_out: tuple[str, ...] = ()  # columns that another table of the same sheet reads
    tells_events: bool = False  # an event list can do without a column of events
    tallies: tuple[str, ...] = ()  # its columns of so many failed, and of so many inspected or censored

    def has(self, name: str, at_least: Match = Match.DOUBTFUL) -> bool:
        return name in self.candidates and self.candidates[name][0][0] <= at_least

    def labels_of(self, name: str) -> list[str]:
        ranked = self.candidates[name]
        return [label for match, label in ranked if match == ranked[0][0]]

    @property
    def further(self) -> list[str]:
        """The columns that hold no field."""
        used = {label for name in self.candidates for label in self.labels_of(name)} | {*self.months, *self.left_out}
        used |= {*self.tallies}
        return [label for label in self.labels if label not in used]

    @property
    def is_undated_list(self) -> bool:
        """Whether it is a list of units with no dates, for which any row that names an id would pass."""
        return self.layout.name == "units" and not (self.has("in_service_date") or self.has("production_date"))

    @property
    def is_bare_list(self) -> bool:
        """Whether it is a list of parts with no replacements or hierarchy, for which a list of prices would pass."""
        return self.layout.name == "parts" and len(self.candidates) == 1

    @property
    def missing(self) -> list[str]:
        needs = self.layout.needs
        if self.layout.kind == "events" and not self.tells_events:
            needs += ("event",)
        absent = [name for name in needs if not self.has(name)]
        if self.layout.kind == "nevada" and not self.months:
            absent.append("a column for each period of returns")
        if self.layout.kind == "contracts" and not any(map(self.has, CONTRACT_LIMITS)):
            absent.append("age_limit")
        return absent


def recognise(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    """The layout that these headers make, if they make one."""
    if rule.kind == CLAIMS_ALONE.name:
        return _as_claims_alone(labels, rule)
    mappings = _mappings(labels, rule)
    complete = (mapping for mapping in mappings.values() if not mapping.missing)
    return next((mapping for mapping in complete if rule.kind or _is_convincing(mapping, mappings)), None)


def as_parts_list(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    """For a file that is of no other kind. Claims that lack a needed column name parts too, and are no list of them."""
    if rule.kind or not ("part" in rule.columns or any("part" in meanings(key_of(c), "parts") for c in labels)):
        return None
    mappings = _mappings(labels, rule)
    parts, claims, counted = mappings["parts"], mappings["claims"], mappings["counted claims"]
    if parts.missing or claims.has("claim_id") or any(claims.has(f, Match.SURE) for f in ("unit_id", "failure_date")):
        return None
    if any(parts.has(name, Match.SURE) for name in ("replaced_by", "replaces", "subsystem")):
        return parts
    is_tally = _about_failures(parts) or any(map(counted.has, ("failure_date", "quantity", "failure_mode")))
    return parts if parts.has("part", Match.SURE) and not is_tally else None


def with_claims_alone(rules: Sequence[FileRule]) -> list[FileRule] | None:
    """Rules for a second reading, as dated claims that name no unit and no sale; None where they say otherwise."""
    if any(
        r.kind not in (None, "claims") or r.columns.get("unit_id") or r.columns.get("in_service_date") for r in rules
    ):
        return None
    return [*rules, FileRule.model_construct(match="*", kind=CLAIMS_ALONE.name)]


def _as_claims_alone(labels: Sequence[str], rule: FileRule) -> Mapping | None:
    mapping = _mapping(CLAIMS_ALONE, tuple(labels), _mapped(labels, rule))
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


def why_unknown(labels: Sequence[str], rule: FileRule) -> str:
    """Why these headers make no layout, and the way out."""
    found = f"Its columns are {listed(labels)}."
    mappings = _mappings(labels, rule).values()
    likely = [m for m in mappings if rule.kind or m.months or m.layout.kind not in ("nevada", "plan")]
    likely = [m for m in likely if rule.kind or m.layout.kind != "parts" or (m.missing and m.has("replaced_by"))]
    likely = [m for m in likely if rule.kind or _is_named_for_it(m)]
    closest = max(likely, key=lambda m: len(m.candidates) - 0.9 * len(m.missing))
    cause = "Its kind cannot be told from its columns."
    if closest.missing and (rule.kind or len(closest.candidates) > 1):
        cause = "" if rule.kind else f"{cause} "
        cause += f"As {closest.layout.name} it lacks {' and '.join(closest.missing)}."
    return f"{cause} {found} {_way_out(closest, rule)} For a layout of another shape, `sql` there can reshape it."


def _way_out(closest: Mapping, rule: FileRule) -> str:
    """It names a field only where the other columns point to a layout that lacks it."""
    kinds = "set `kind` (units, claims, usage, events, nevada, plan, parts, contracts, rates or register)"
    lacking = [name for name in closest.missing if name in closest.layout.fields]
    if closest.layout.name == "claims" and not closest.missing:
        return f'Under [[files]], {kinds}: kind = "claims" is right only if each row is a failure.'
    if not lacking or not (rule.kind or len(closest.candidates) > 1 or closest.has("age")):
        return (
            f"Under [[files]], {kinds} and name its `columns`: unit_id and in_service_date for units, unit_id and "
            "failure_date for claims, or age and event for a list of ages."
        )
    named = ", ".join(f'{name} = "…"' for name in lacking)
    advice = f"Under [[files]], {kinds} and name the columns, as in columns = {{ {named} }}."
    if lacking == ["event"] and not any(map(may_count_outcomes, closest.further)):
        return f"{advice} If every row is a failure, and no unit has survived, columns = {{ event = [] }} says so."
    return advice


def _is_named_for_it(mapping: Mapping) -> bool:
    """Contracts and rates share most of their headers with other kinds, so they need one that is theirs alone."""
    own = {"contracts": ("contract_id", "contract_date"), "rates": ("rate",)}.get(mapping.layout.kind)
    return own is None or any(mapping.has(name, Match.SURE) for name in own)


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
    if mapping.layout.kind == "units" and not rule.kind and (alike := _about_failures(mapping)):
        warnings.append(f"It is read as units in spite of {listed(alike)}. Confirm or change `kind` under [[files]].")
    if mapping.layout.kind == "units" and not rule.kind:
        contracts = _mappings(mapping.labels, rule)["contracts"]
        if not contracts.missing and _is_named_for_it(contracts) and contracts.has("price"):
            warnings.append('It is read as units. If it lists sold contracts, set kind = "contracts" under [[files]].')
    if mapping.is_undated_list and as_parts_list(mapping.labels, rule):
        warnings.append('It is read as units. If it is a parts list, set kind = "parts" under [[files]].')
    return warnings


def not_read(name: str, alike: list[str]) -> str:
    return (
        f"No column is read as {name}, though {listed(alike)} might hold it. Under [[files]], set "
        f"columns = {{ {name} = {quoted(alike[0])} }} if so, or {name} = [] if not."
    )


def labels_named(header: str, labels: Sequence[str]) -> list[str]:
    """The columns that a header in the settings stands for."""
    return [header] if header in labels else [label for label in labels if key_of(label) == key_of(header) != ""]


def all_labels_named(headers: Sequence[str], labels: Sequence[str]) -> list[str]:
    return [label for header in headers for label in labels_named(header, labels)]


def _mapped(labels: Sequence[str], rule: FileRule) -> dict[str, list[tuple[Match, str]]]:
    mapped = {}
    for name, headers in rule.columns.items():
        found = [labels_named(header, labels) for header in headers]
        if all(found):
            # One header that fits two columns is left as a tie.
            match = Match.MAPPED if all(len(each) == 1 for each in found) else Match.EXACT
            mapped[name] = [(match, label) for each in found for label in each]
    return mapped


def _mappings(labels: Sequence[str], rule: FileRule) -> dict[str, Mapping]:
    mapped = _mapped(labels, rule)
    kind = "claims" if rule.kind == "register" else rule.kind  # a register has the columns of claims
    return {layout.name: _mapping(layout, tuple(labels), mapped) for layout in LAYOUTS if kind in (None, layout.kind)}


def _mapping(layout: Layout, labels: tuple[str, ...], mapped: dict[str, list[tuple[Match, str]]]) -> Mapping:
    candidates = {name: ranked for name, ranked in mapped.items() if ranked and name in layout.fields}
    taken = {label for ranked in mapped.values() for _, label in ranked}
    free = [label for label in labels if label not in taken]
    offers = sorted(
        (match, layout.fields.index(name), position, name, label)
        for position, label in enumerate(free)
        # A repeated header is labelled "cost (2)", and means what the first does.
        for name, match in meanings(key_of(re.sub(r" \(\d+\)$", "", label)), layout.name).items()
        if name in layout.fields and name not in mapped
    )
    for match, _, _, name, label in offers:
        if label not in taken:
            candidates.setdefault(name, []).append((match, label))
            if match == candidates[name][0][0]:
                taken.add(label)
    free = [label for label in free if label not in taken]
    mapping = Mapping(layout, labels, candidates, period_columns(free) if layout.kind == "nevada" else ())
    return _as_event_list(mapping, free, mapped) if layout.kind == "events" else mapping


def _as_event_list(mapping: Mapping, free: list[str], mapped: dict[str, list[tuple[Match, str]]]) -> Mapping:
    """Vaguer headers will do in a file that has no dates."""
    candidates = mapping.candidates
    has_dates = any("date" in key_of(label) for label in free)
    for name, pattern in LAST_RESORTS.items():
        found = [label for label in free if re.fullmatch(pattern, key_of(label))]
        if found and not has_dates and name not in (*candidates, *mapped):
            candidates[name] = [(Match.FALLBACK, label) for label in found]
    if not has_dates and "age" not in candidates and "usage" in candidates and "usage" not in mapped:
        candidates["age"] = candidates.pop("usage")
    has_bounds = "sound_age" in mapped or any({*SIDE_FIELDS["events"]} & {*meanings(key_of(c), "")} for c in free)
    # JMP ends a history by a cost of 0, a mode may read "censored", and an interval may have no upper end.
    is_told = {"unit_id", "cost"} <= candidates.keys() or "event" in mapped or bool(tally_columns(mapping.labels))
    return replace(mapping, tells_events=is_told or (not has_dates and (has_bounds or "failure_mode" in candidates)))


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
            return not (surely_claims or _about_failures(mapping) or _has_periods(mapping))
    return not units.has("unit_id", Match.SURE)


def _has_periods(mapping: Mapping) -> bool:
    """Whether further columns are numbered or named as months, like the returns of a chart that gives no years."""
    return sum(key.isdecimal() or period_of(key) is not None for key in map(key_of, mapping.further)) > 1


def _about_failures(mapping: Mapping) -> list[str]:
    return [label for label in mapping.further if _ABOUT_FAILURES.search(key_of(label))]
