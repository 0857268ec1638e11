"""Counts in words, for the summary and the report alike."""

from decimal import Decimal

Number = float | Decimal
NO_VALUE = "–"


def whole(value: Number | None) -> str:
    return NO_VALUE if value is None else f"{round(value):,}".replace("-", "−")


def counted(count: Number, noun: str, plural: str | None = None) -> str:
    return f"{whole(count)} {noun if round(count) == 1 else plural or noun + 's'}"
