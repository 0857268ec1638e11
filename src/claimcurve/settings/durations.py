"""Durations: a number in the data's age unit, or text such as "3 years"."""

import math
import re
from fractions import Fraction
from typing import Annotated, Any

from pydantic import PlainValidator

from claimcurve.errors import UsageError

DAYS_IN = {
    "minutes": Fraction(1, 1440),
    "hours": Fraction(1, 24),
    "days": Fraction(1),
    "weeks": Fraction(7),
    "months": Fraction(1461, 48),
    "years": Fraction(1461, 4),
}
_TEXT = re.compile(r"\s*(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*", re.IGNORECASE)


def days_in(unit: str | None) -> Fraction | None:
    """The length of an age unit in days; None for one that is no span of time, such as cycles."""
    return None if unit is None else DAYS_IN.get(unit.strip().lower().removesuffix("s") + "s")


def text_in_days(text: str) -> Fraction | None:
    """The days in "36 months"; None where the text is no duration."""
    match = _TEXT.fullmatch(text)
    length = days_in(match[2]) if match else None
    return Fraction(match[1]) * length if match and length else None


def _checked(value: Any) -> float | str:
    if isinstance(value, str) and text_in_days(value) is not None:
        return value
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e12:
        return float(value)
    raise ValueError(
        'should be a number that is not negative and below 1e12, or text such as "90 days", "36 months" or "3 years"'
    )


Duration = Annotated[float | str, PlainValidator(_checked)]


def in_age_units(duration: float | str, age_unit: str | None, key: str) -> float:
    """A duration as a number of age units. Text is rounded half up; `key` names the setting in an error."""
    if not isinstance(duration, str):
        return duration
    days, length = text_in_days(duration), days_in(age_unit)
    if days is None or length is None:
        raise UsageError(
            f'{key} = "{duration}" cannot be converted, because the unit of the ages is not a known span of time. '
            f"Give a number in the data's own unit, or set age_unit to one of: {', '.join(DAYS_IN)}."
        )
    return float(math.floor(days / length + Fraction(1, 2)))
