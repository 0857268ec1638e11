"""The `[[files]]` entries that fit a file, laid over each other."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from claimcurve.errors import RefusedFileError
from claimcurve.readers.notes import quoted
from claimcurve.readers.vocabulary import FIELDS
from claimcurve.settings.sections import FileRule


def merged(rules: Sequence[FileRule]) -> FileRule:
    """One rule from several: later keys win, and `columns` merge field by field."""
    keys = {key: value for rule in rules for key, value in rule if value is not None}
    columns = {field: headers for rule in rules for field, headers in rule.columns.items()}
    for field in columns:
        if field not in FIELDS:
            raise RefusedFileError(
                f"`columns` in [[files]] names {quoted(field)}, which is no field. {nearest(field, FIELDS)}"
                f"The fields are: {', '.join(FIELDS)}."
            )
    return FileRule.model_construct(**{"match": "*", **keys, "columns": columns})


def for_sheet(rules: Sequence[FileRule], sheet: str) -> FileRule:
    return merged([rule for rule in rules if rule.sheet is None or same_sheet(rule.sheet, sheet)])


def same_sheet(one: str, other: str) -> bool:
    return one.strip().casefold() == other.strip().casefold()


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the closest known name, or nothing where none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = get_close_matches(name.casefold(), by_folded, n=1)
    return f"Did you mean {quoted(by_folded[close[0]])}? " if close else ""
