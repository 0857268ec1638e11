"""What every section of the settings shares."""

import math
from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator

_LARGEST = 1e100  # the square of anything smaller is still a number


class Section(BaseModel):
    """A table of the settings file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*")
    @classmethod
    def _can_be_computed_with(cls, value: Any) -> Any:
        numbers = value if isinstance(value, list) else [value]
        if any(isinstance(each, float) and _LARGEST < abs(each) < math.inf for each in numbers):
            raise ValueError("is too large to compute with")
        return value
