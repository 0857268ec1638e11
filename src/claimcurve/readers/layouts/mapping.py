"""For one layout, the columns that could hold each of its fields."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from claimcurve.readers.layouts.known import CONTRACT_LIMITS, LAYOUTS, SIDE_FIELDS, Layout
from claimcurve.readers.layouts.outcome_counts import (
    tally_columns,
)
from claimcurve.readers.values.periods import period_columns
from claimcurve.readers.vocabulary import (
    LAST_RESORTS,
    Match,
    key_of,
    meanings,
)
from claimcurve.settings.sections import FileRule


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
    def further_quantities(self) -> list[str]:
        """The further columns that would be the quantity, were its units or claims counted."""
        counted = f"counted {self.layout.kind}"
        return [label for label in self.further if "quantity" in meanings(key_of(label), counted)]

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


def labels_named(header: str, labels: Sequence[str]) -> list[str]:
    """The columns that a header in the settings stands for."""
    return [header] if header in labels else [label for label in labels if key_of(label) == key_of(header) != ""]


def all_labels_named(headers: Sequence[str], labels: Sequence[str]) -> list[str]:
    return [label for header in headers for label in labels_named(header, labels)]


def further_for(name: str, headers: dict[str, str], rule: FileRule, fits: Callable[[str], bool]) -> list[str]:
    """The `x_` columns that `columns` gives for a field; else those whose header's key fits.

    `headers` are those of a `TypedTable`.
    """
    further = {label: column for column, label in headers.items() if column.startswith("x_")}
    if name in rule.columns:
        return [further[label] for label in all_labels_named(rule.columns[name], [*further])]
    return [column for label, column in further.items() if fits(key_of(label))]


def stated_columns(labels: Sequence[str], rule: FileRule) -> dict[str, list[tuple[Match, str]]]:
    mapped = {}
    for name, headers in rule.columns.items():
        found = [labels_named(header, labels) for header in headers]
        if all(found):
            # One header that fits two columns is left as a tie.
            match = Match.MAPPED if all(len(each) == 1 for each in found) else Match.EXACT
            mapped[name] = [(match, label) for each in found for label in each]
    return mapped


def mappings_of(labels: Sequence[str], rule: FileRule) -> dict[str, Mapping]:
    mapped = stated_columns(labels, rule)
    kind = "claims" if rule.kind == "register" else rule.kind  # a register has the columns of claims
    return {layout.name: mapping_to(layout, tuple(labels), mapped) for layout in LAYOUTS if kind in (None, layout.kind)}


def mapping_to(layout: Layout, labels: tuple[str, ...], mapped: dict[str, list[tuple[Match, str]]]) -> Mapping:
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
