"""What to make of the claims' notes, and the faults that people are following."""

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.fields import Amount, Day, Texts
from claimcurve.settings.segments import NamedSlice

MOST_INVESTIGATIONS = 50


class TextRules(Section):
    catch_all: Texts = Field(default_factory=list)
    apply_above: float | None = Field(default=None, ge=0.5, lt=1)
    private: bool = False


class Investigation(NamedSlice):
    alert: Texts = Field(default_factory=list)
    owner: str | None = None
    status: str = Field(default="open", min_length=1)
    opened: Day | None = None
    fixed_from: Day | None = None
    built_from: Day | None = None
    campaign_cost: Amount | None = None
    take_up: float = Field(default=1.0, gt=0, le=1)
    fix_removes: float | None = Field(default=None, gt=0, le=1)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.units or self.claims or self.product or self.alert):
            raise ValueError("should have a condition under `units` or `claims`, a `product`, or an `alert`")
        if self.fixed_from and self.built_from:
            raise ValueError(
                "should have `built_from`, for a design change, or `fixed_from`, for a field fix: not both"
            )
        return self

    @property
    def fix(self) -> date | None:
        return self.built_from or self.fixed_from
