"""What the families of policies share: their inputs, their missing keys, and how far they may leave the data."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.analyses.findings import Findings
from claimcurve.errors import NotEstimableError
from claimcurve.policies.fleet.unit import Bounded, Unit, units_of
from claimcurve.settings import ProductSettings
from claimcurve.settings.base import Section
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Floats, ratio

# As multiples of the oldest age or the highest usage observed. The slack keeps a few days of burn-in from counting.
EXTRAPOLATED = 1.05
TOO_FAR = 5.0
SURE_ENOUGH = 0.9  # the chance of a saving, below which the advice is to change nothing
_CONTRADICTED = 1.3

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
    def is_fitted(self) -> bool:
        """Whether the answers come from a fleet's own modes, and not from a stated model."""
        return self.model.oldest_age is not None and bool(self.model.curves or self.model.has_errors)

    def units(self, rates: Floats | None = None) -> list[Unit]:
        """A unit built now, and then its draws."""
        if not self.is_fitted:
            raise NotEstimableError(
                "It needs a fitted model. In a refresh, the status of intensity_fits says why there is none."
            )
        if self.model.usage_rate is None and math.isfinite(self.limits[1]):
            self.caveats.append("With no usage rates, this goes by age alone.")
        return units_of(self.model, self.settings.warranty.contract(self.age_unit), rates)

    def check_cover(self, unit: Unit) -> None:
        longest = unit.ends().max(axis=0)
        if np.isinf(longest).any():
            raise NotEstimableError("Cover never ends, so it has no finite cost: set warranty.age_limit.")
        self.check_reach("The cost of the warranty", float(longest[len(longest) // 2]))

    def mean_claim(self, unit: Unit) -> float:
        """The cost of a claim under today's warranty; NaN where the claims have none."""
        ends = np.minimum(unit.ends(), unit.edges[-1])
        cost, claims = (
            unit.total_at(unit.spent(each), ends) @ unit.shares for each in (None, np.ones_like(unit.costs))
        )
        return float(ratio(cost, claims, math.nan))

    def check_typed(self, key: str, typed: float, unit: Unit) -> None:
        recorded = self.mean_claim(unit)
        if max(typed, recorded) > _CONTRADICTED * min(typed, recorded) and math.isfinite(recorded):
            self.findings.warn(
                f"{key} is {typed:,.0f}, but a claim costs {recorded:,.0f} on average. The policy uses {typed:,.0f}; "
                "leave it out to use what each mode's claims cost."
            )

    def gain(self, saving: Bounded) -> dict[str, Floats]:
        return saving.columns("saving", self.settings.confidence, is_positive=False) | {
            "chance_better": saving.chance_above_zero
        }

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
