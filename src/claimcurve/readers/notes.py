"""What is said about a table while it is read."""

from collections.abc import Iterable
from dataclasses import dataclass, field

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


@dataclass
class Notes:
    """Decisions that were taken, by topic, and warnings for the user."""

    reading: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def printable(text: str) -> str:
    """Without the control characters by which a cell could steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def quoted(text: str) -> str:
    """A user's text for a message: short, on one line and free of control characters."""
    return f'"{printable(text[:_LONGEST_QUOTE])}…"' if len(text) > _LONGEST_QUOTE else f'"{printable(text)}"'


def listed(texts: Iterable[str]) -> str:
    """Several texts for a message, such as `"a", "b" and "c"`."""
    items = [quoted(text) for text in texts]
    if len(items) > _LONGEST_LIST:
        items[_LONGEST_LIST:] = [f"{len(items) - _LONGEST_LIST} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
