"""The terms of a warranty, where they differ by market, by date or by mode."""

from __future__ import annotations

import math
from typing import Any, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.durations import Duration, in_age_units
from claimcurve.settings.fields import Day, Texts, check_order
from claimcurve.stats.contract import Limits
from claimcurve.stats.labels import ALL

MOST_TERMS = 500


class ModeLimits(Section):
    """A limit that is not given is the product's, and `inf` lifts it."""

    age_limit: Literal["inf"] | Duration | None = None
    usage_limit: Literal["inf"] | PositiveFloat | None = None

    @field_validator("age_limit", "usage_limit", mode="wrap")
    @classmethod
    def _in_one_message(cls, value: Any, check: Any) -> Any:
        try:
            return check("inf" if value == math.inf else value)
        except ValueError:
            raise ValueError('should be a number above 0, inf for no limit, or an age such as "8 years"') from None

    def resolved(self, age_unit: str | None, mode: str) -> Limits:
        """With NaN for a limit that is not given."""
        age, usage = (math.nan if each is None else each for each in (self.age_limit, self.usage_limit))
        key = f"warranty.modes.{mode}.age_limit"
        return Limits(math.inf if age == "inf" else in_age_units(age, age_unit, key), float(usage))


class TermsEntry(ModeLimits):
    """The base cover of the units that meet every condition given. Both ends of a span of days are included."""

    name: str | None = Field(default=None, min_length=1)
    product: Texts | None = Field(default=None, min_length=1)
    where: dict[str, Texts] = Field(default_factory=dict)
    sold_from: Day | None = None
    sold_to: Day | None = None
    built_from: Day | None = None
    built_to: Day | None = None
    modes: Texts | None = Field(default=None, min_length=1)

    @field_validator("name")
    @classmethod
    def _no_total(cls, name: str | None) -> str | None:
        if name == ALL:
            raise ValueError("is the name of the total; give another")
        return name

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.sold_from, self.sold_to, "sold_")
        check_order(self.built_from, self.built_to, "built_")
        return self
