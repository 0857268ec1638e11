"""The keys of [spares]: where parts are stocked, how long an order takes, and how long parts must be at hand."""

from pydantic import Field, field_validator

from claimcurve.settings.base import Section
from claimcurve.settings.durations import Duration, text_in_days
from claimcurve.settings.fields import Texts


class Spares(Section):
    region: str | None = Field(default=None, pattern=r"\S")
    lead_time: Duration = "60 days"
    service_level: float = 0.95
    support: Duration = "7 years"
    not_stocked: Texts = Field(default_factory=list)

    @field_validator("lead_time", "support")
    @classmethod
    def _above_zero(cls, duration: float | str) -> float | str:
        if not (text_in_days(duration) if isinstance(duration, str) else duration):
            raise ValueError("should be above 0")
        return duration

    @field_validator("service_level")
    @classmethod
    def _a_chance(cls, level: float) -> float:
        if not 0 < level < 1:
            hint = f": write {level / 100:g} for {level:g}%" if 1 < level < 100 else ", since no stock is always enough"
            raise ValueError(f"should be above 0 and below 1{hint}")
        return level
