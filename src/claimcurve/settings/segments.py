"""Slices that are saved, to be worked out at each refresh."""

from typing import Self

from pydantic import Field, model_validator

from claimcurve.settings.base import Section

MOST_SEGMENTS = 100


class Segment(Section):
    name: str = Field(min_length=1)
    units: str | None = Field(default=None, pattern=r"\S")
    claims: str | None = Field(default=None, pattern=r"\S")

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if not (self.units or self.claims):
            raise ValueError("should have a condition under `units`, under `claims`, or both")
        return self
