"""Slices that are saved, to be worked out at each refresh."""

from typing import Self

from pydantic import Field, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.fields import Texts

MOST_SEGMENTS = 100


class NamedSlice(Section):
    """The keys that a segment and an investigation share."""

    name: str = Field(min_length=1)
    product: Texts = Field(default_factory=list)
    units: str | None = Field(default=None, pattern=r"\S")
    claims: str | None = Field(default=None, pattern=r"\S")


class Segment(NamedSlice):
    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if not (self.units or self.claims or self.product):
            raise ValueError("should have a condition under `units` or `claims`, or a `product`")
        return self
