"""Types that several sections of the settings use."""

from datetime import date
from itertools import combinations
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from claimcurve.stats.labels import folded


def _as_texts(value: Any) -> Any:
    values = value if isinstance(value, list | tuple) else [value]
    return [str(item) if type(item) is int else item for item in values]


def _no_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("should be a date such as 2024-12-31")
    return value


def _yearly(rate: float) -> float:
    if not -0.5 < rate < 1:
        raise ValueError(f"should be a share a year, between -0.5 and 1: write {rate / 100:g} for {rate:g}%")
    return rate


Texts = Annotated[list[str], BeforeValidator(_as_texts)]
Amount = Annotated[float, Field(ge=0, le=1e10)]
Day = Annotated[date, BeforeValidator(_no_number)]
YearlyRate = Annotated[float, AfterValidator(_yearly)]


def check_order(first: date | None, last: date | None, prefix: str = "") -> None:
    """Of a span of days, whose keys are `from` and `to` after the prefix."""
    if first and last and last < first:
        raise ValueError(f"`{prefix}to` should not be before `{prefix}from`")


def each_mode_once(modes: dict[str, Any]) -> dict[str, Any]:
    for one, other in combinations(modes, 2):
        if folded(one) == folded(other):
            raise ValueError(f"{one!r} and {other!r} are one mode")
    return modes
