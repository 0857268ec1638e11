"""Which column of a claims file holds the numbers that the parts list knows."""

from collections.abc import Mapping

from claimcurve.readers.layouts.mapping import further_for
from claimcurve.readers.notes import quoted
from claimcurve.readers.vocabulary import names_a_part
from claimcurve.settings.sections import FileRule


def number_columns(headers: Mapping[str, str], rule: FileRule) -> list[str]:
    """The further columns that may hold part numbers. `headers` are those of a `TypedTable`."""
    return further_for("part_number", dict(headers), rule, names_a_part)


def number_column(known: Mapping[str, int], known_modes: int, rule: FileRule) -> str | None:
    """`known` has, for each of the `number_columns`, the rows in which the list knows it."""
    best = max(known, key=known.__getitem__, default=None)
    return best if best and ("part_number" in rule.columns or known[best] > known_modes) else None


def gives_mode(rule: FileRule) -> bool:
    return "failure_mode" not in rule.columns


def in_words(headers: Mapping[str, str], column: str, rule: FileRule) -> str:
    found = f"{quoted(headers[column])} is looked up in the parts list"
    if not gives_mode(rule):
        return f"{found}. It does not give the mode, since `columns` names that."
    if "failure_mode" not in headers:
        return f"{found}, and gives the mode."
    code = quoted(headers["failure_mode"])
    return (
        f"{found}, and gives the mode in place of {code}. "
        f"To keep that as the mode, set columns = {{ failure_mode = {code} }} under [[files]]."
    )
