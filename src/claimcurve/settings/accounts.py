"""The keys that finance sets: the reserve, what was booked, recalls and planned sales."""

import re
from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, WrapValidator, field_validator, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.durations import Duration
from claimcurve.settings.fields import Day, Texts, YearlyRate, check_order


def _first_day(value: Any) -> Any:
    return f"{value}-01" if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d", value) else value


_Rate = Annotated[float, Field(gt=0, le=1e6)]


class DatedRate(Section):
    """It holds from its day until the next one's."""

    since: Day = Field(alias="from")
    rate: _Rate


def _one_rate_a_day(value: Any, check: Any) -> Any:
    try:
        rates = check(value)
    except ValueError:
        raise ValueError(
            "should be a rate above 0 and at most a million, or a list such as [{ from = 2024-01-01, rate = 0.9 }]"
        ) from None
    if isinstance(rates, list):
        [(day, count)] = Counter(each.since for each in rates).most_common(1)
        if count > 1:
            raise ValueError(f"has {count} rates from {day}")
    return rates


Rates = Annotated[_Rate | Annotated[list[DatedRate], Field(min_length=1)], WrapValidator(_one_rate_a_day)]


class Booking(Section):
    date: Day
    product: str | None = None
    amount: NonNegativeFloat
    liability: Literal["base", "extended", "goodwill", "recall"] | None = None  # None for the first two together


class Reserve(Section):
    rollforward_from: Day | None = None
    horizon: Duration = "3 years"
    inflation: YearlyRate | Literal["fitted"] | None = None
    discount_rate: YearlyRate = 0.0
    booked: list[Booking] = Field(default_factory=list)

    @field_validator("inflation", mode="wrap")
    @classmethod
    def _in_one_message(cls, value: Any, check: Any) -> Any:
        try:
            return check(value)
        except ValueError:
            raise ValueError('should be "fitted", or a share a year between -0.5 and 1, such as 0.05 for 5%') from None

    @field_validator("booked")
    @classmethod
    def _one_a_day(cls, booked: list[Booking]) -> list[Booking]:
        amounts = Counter(
            (each.date, each.product, liability)
            for each in booked
            for liability in ([each.liability] if each.liability else ["base", "extended"])
        )
        for (day, product, _), count in amounts.items():
            if count > 1:
                raise ValueError(f"{count} amounts are booked on {day}" + (f" for {product}" if product else ""))
        return booked


class Campaign(Section):
    """A recall. It concerns the units that meet every condition given."""

    name: str = Field(min_length=1)
    start: Day
    cost_per_unit: NonNegativeFloat
    product: Texts | None = None
    built_from: Day | None = None
    built_to: Day | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    modes: Texts | None = None
    take_up: float | None = Field(default=None, gt=0, le=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.built_from, self.built_to, "built_")
        return self


class PlannedSale(Section):
    month: Annotated[Day, BeforeValidator(_first_day)]
    units: NonNegativeFloat
    product: str | None = None
