"""What the four families of policies share: their inputs, their missing keys, and how far they may leave the data."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.analyses.findings import Findings
from claimcurve.errors import NotEstimableError
from claimcurve.settings import ProductSettings
from claimcurve.settings.base import Section
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats

# As multiples of the oldest age or the highest usage observed. The slack keeps a few days of burn-in from counting.
EXTRAPOLATED = 1.05
TOO_FAR = 5.0

Option = TypeVar("Option")
Answer = TypeVar("Answer")


def not_set(section: str, keys: Iterable[str]) -> NotEstimableError:
    return NotEstimableError(f"It needs these keys in [{section}]: {', '.join(keys)}.")


def unset(section: Section, keys: Iterable[str]) -> list[str]:
    """Those of the keys, which may be dotted, that have no value."""
    return [key for key in keys if reduce(getattr, key.split("."), section) is None]


@dataclass(frozen=True)
class PolicyContext:
    """One family's run for one product."""

    model: ProductModel
    settings: ProductSettings
    age_unit: str | None
    findings: Findings
    caveats: list[str] = field(default_factory=list)

    @property
    def limits(self) -> tuple[float, float]:
        return self.settings.warranty.resolved(self.age_unit)

    def lifetime(self) -> Distribution:
        """For the policies that go by age alone."""
        lifetime = self.model.lifetime
        if lifetime is None:
            raise no_model("lifetime", "lifetime_fits", "[lifetime]")
        if lifetime.name == "fixed":
            raise NotEstimableError('A lifetime with distribution = "fixed" has no hazard. State one with a spread.')
        if math.isfinite(self.limits[1]):
            self.caveats.append("This policy goes by age alone: it does not allow for the warranty's usage limit.")
        return lifetime

    def each(self, options: Mapping[str, Option], solve: Callable[[Option], Answer]) -> dict[str, Answer]:
        """The answers of the options that have one. The others become caveats, unless none is left."""
        answers, refusals = {}, {}
        for name, option in options.items():
            try:
                answers[name] = solve(option)
            except NotEstimableError as error:
                refusals[name] = str(error)
        if not answers:
            raise NotEstimableError(" ".join(dict.fromkeys(refusals.values())))
        self.caveats.extend(f"The option `{name}` is left out. {reason}" for name, reason in refusals.items())
        return answers

    def reach(self, age: ArrayLike, usage: ArrayLike = 0.0) -> Floats:
        """How many times as far as the data each age or usage lies; 0 for a stated model."""
        oldest, highest = self.model.oldest_age or math.inf, self.model.highest_usage or math.inf
        return np.maximum(np.divide(age, oldest), np.divide(usage, highest))

    def check_reach(self, what: str, age: float, usage: float = 0.0) -> None:
        """Refuse an answer that rests far beyond the data, and note one that rests beyond them at all."""
        reach = float(self.reach(age, usage))
        if reach > TOO_FAR:
            raise NotEstimableError(
                f"{what} rests on ages far beyond the data, {reach:.1f} times as far as was observed. To see what the "
                "model says there, state it in a scenario for `claimcurve what-if`."
            )
        if reach > EXTRAPOLATED:
            self.caveats.append(f"{what} rests on ages beyond the data, {reach:.1f} times as far as was observed.")


def no_model(what: str, table: str, section: str) -> NotEstimableError:
    return NotEstimableError(
        f"There is no {what} to work from. In a refresh, the status of {table} says why; a scenario states {section}."
    )
