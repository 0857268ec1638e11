"""Which further columns of a claims file make its `description`."""

from collections.abc import Mapping

from claimcurve.readers.layouts.mapping import all_labels_named
from claimcurve.readers.vocabulary import holds_notes, key_of
from claimcurve.settings.sections import FileRule


def note_columns(headers: Mapping[str, str], rule: FileRule) -> list[str]:
    """`headers` are those of a `TypedTable`."""
    further = {label: name for name, label in headers.items() if name.startswith("x_")}
    if "description" in rule.columns:
        return [further[label] for label in all_labels_named(rule.columns["description"], [*further])]
    return [name for label, name in further.items() if holds_notes(key_of(label))]
