"""A scenario: the sections of claimcurve.toml, plus the models that a refresh would have fitted."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from claimcurve.settings.base import Section
from claimcurve.settings.distribution import AgeDistributionSection, NonNegative, Number, Positive, check_keys
from claimcurve.settings.sections import Settings
from claimcurve.stats.intensity.forms import FORMS, Intensity, TimeScale

MODEL_SECTIONS = ("intensity", "lifetime", "time_scale")
_FORMS_WITH_NO_NEGATIVE_A1 = ("inverse", "linear_scale")  # whose scale would turn negative at some usage rate


class IntensitySection(Section):
    form: Literal[tuple(FORMS)]  # type: ignore[valid-type]
    shape: Positive | None = None
    a0: NonNegative | None = None
    a1: Number | None = None
    r0: Positive | None = None
    theta: list[NonNegative] | None = Field(default=None, min_length=4, max_length=4)
    cost_per_claim: NonNegative = 1.0

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.model_dump(exclude={"form", "cost_per_claim"}, exclude_none=True)

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        check_keys(f'form = "{self.form}"', self.parameters, FORMS[self.form])
        if self.form in _FORMS_WITH_NO_NEGATIVE_A1 and (self.a1 or 0) < 0:
            raise ValueError(f'a1 should not be negative with form = "{self.form}"')
        if self.a0 == 0 and not (self.form == "inverse" and self.a1):
            raise ValueError("a0 should be greater than 0")
        return self

    def resolved(self) -> Intensity:
        return Intensity(self.form, dict(self.parameters))


class TimeScaleSection(Section):
    epsilon: Number = Field(ge=0, le=1)
    scale: Positive
    shape: Positive

    def resolved(self) -> TimeScale:
        return TimeScale(self.epsilon, self.scale, self.shape)


class Scenario(Settings):
    intensity: IntensitySection | None = None
    lifetime: AgeDistributionSection | None = None
    time_scale: list[TimeScaleSection] = Field(default_factory=list)
