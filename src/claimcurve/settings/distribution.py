"""A named distribution with its parameters, as the settings and scenarios state it."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from claimcurve.errors import UsageError
from claimcurve.settings.base import Section
from claimcurve.settings.durations import Duration, in_age_units, text_in_days

if TYPE_CHECKING:
    from claimcurve.stats.distributions.distribution import Distribution

# Repeated from stats.distributions, which loads NumPy; a test keeps the two alike.
DISTRIBUTION_KEYS = {
    "fixed": ("value",),
    "uniform": ("low", "high"),
    "exponential": ("mean",),
    "gamma": ("shape", "scale"),
    "weibull": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
    "beta": ("a", "b", "low", "high"),
    "weibull_extension": ("rate", "scale", "shape"),
    "bathtub": ("early_shape", "early_scale", "wear_shape", "wear_scale"),
}


def _above_zero(duration: float | str) -> float | str:
    if not (text_in_days(duration) if isinstance(duration, str) else duration):
        raise ValueError("should be greater than 0")
    return duration


# Strict, so that `true` is not read as 1.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NonNegative = Annotated[float, Field(strict=True, ge=0)]
PositiveDuration = Annotated[Duration, AfterValidator(_above_zero)]


def check_keys(kind: str, given: Collection[str], needed: Collection[str]) -> None:
    """Raise unless the keys given for a distribution or a form are exactly its own."""
    missing, foreign = [key for key in needed if key not in given], [key for key in given if key not in needed]
    faults = [f"{', '.join(keys)} {verb}" for keys, verb in ((missing, "must be set"), (foreign, "must go")) if keys]
    if faults:
        raise ValueError(f"{kind} takes {', '.join(needed)}, so {' and '.join(faults)}")


class _Named(Section):
    distribution: Literal[
        "fixed", "uniform", "exponential", "gamma", "weibull", "lognormal", "beta", "weibull_extension", "bathtub"
    ]
    shape: Positive | None = None
    sigma: Positive | None = None
    a: Positive | None = None
    b: Positive | None = None
    rate: Positive | None = None
    early_shape: Positive | None = None
    wear_shape: Positive | None = None

    @model_validator(mode="after")
    def _has_its_own_keys(self) -> Self:
        given = {key: value for key, value in self if value is not None and key != "distribution"}
        check_keys(f'distribution = "{self.distribution}"', given, DISTRIBUTION_KEYS[self.distribution])
        low, high = given.get("low"), given.get("high")
        if isinstance(low, float) and isinstance(high, float) and high <= low:
            raise ValueError('high should be greater than low; for one value use distribution = "fixed"')
        return self

    def resolved(self, age_unit: str | None = None, key: str = "distribution") -> "Distribution":
        """The distribution itself. The age unit and the section's name matter only where a parameter is text."""
        from claimcurve.stats.distributions.distribution import Distribution

        stated = {name: getattr(self, name) for name in DISTRIBUTION_KEYS[self.distribution]}
        numbers = {name: in_age_units(value, age_unit, f"{key}.{name}") for name, value in stated.items()}
        for name, number in numbers.items():
            if name != "low" and number <= (numbers["low"] if name == "high" else 0):
                raise UsageError(
                    f"{key}.{name} is {number:g} in {age_unit}, but should be greater than "
                    f"{'low' if name == 'high' else 0}. Text is rounded to whole {age_unit}; a number is not."
                )
        return Distribution(self.distribution, numbers)


class DistributionSection(_Named):
    """A distribution of usage rates or of costs."""

    value: Positive | None = None
    low: NonNegative | None = None
    high: Positive | None = None
    mean: Positive | None = None
    median: Positive | None = None
    scale: Positive | None = None
    early_scale: Positive | None = None
    wear_scale: Positive | None = None


class AgeDistributionSection(_Named):
    """A distribution of ages, whose parameters in units of age may be text such as "3 years"."""

    value: PositiveDuration | None = None
    low: Duration | None = None
    high: PositiveDuration | None = None
    mean: PositiveDuration | None = None
    median: PositiveDuration | None = None
    scale: PositiveDuration | None = None
    early_scale: PositiveDuration | None = None
    wear_scale: PositiveDuration | None = None
