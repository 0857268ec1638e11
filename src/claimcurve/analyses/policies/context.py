"""What the families of policies share: their inputs, their missing keys, and how far they may leave the data."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from claimcurve.analyses.findings import Findings
from claimcurve.errors import NotEstimableError
from claimcurve.policies.pricer import finite_ends
from claimcurve.policies.unit.model import UnitModel, Users
from claimcurve.settings import ProductSettings
from claimcurve.settings.base import Section
from claimcurve.stats.constants.decisions import ADVICE
from claimcurve.stats.model.product_model import ProductModel
from claimcurve.stats.numerics.arrays import Flags, Floats, ratio

Option = TypeVar("Option")
Answer = TypeVar("Answer")


def not_set(section: str, keys: Iterable[str]) -> NotEstimableError:
    return NotEstimableError(f"It needs these keys in [{section}]: {', '.join(keys)}.")


def unset(section: Section, keys: Iterable[str]) -> list[str]:
    """Those of the keys, which may be dotted, that have no value."""
    return [key for key in keys if reduce(getattr, key.split("."), section) is None]


def is_sure(gain: Mapping[str, Floats]) -> Flags:
    """Of the columns of `Uncertain.less`. A model with no error is sure of any saving."""
    return (gain["saving"] > 0) & ~(gain["chance_better"] < ADVICE.sure_enough)


def mean_claim(users: Users) -> float:
    """The cost of a claim under today's warranty; NaN where the claims have none."""
    ends = np.minimum(users.ends(), users.model.furthest_age)
    return float(ratio(users.cost(ends) @ users.shares, users.claims(ends) @ users.shares, math.nan))


@dataclass(frozen=True)
class PolicyContext:
    """One family's run for one product."""

    model: ProductModel
    source: Callable[[], UnitModel]  # a family reads its settings first, and only then asks for this
    settings: ProductSettings
    age_unit: str | None
    findings: Findings
    caveats: list[str] = field(default_factory=list)
    is_asked: bool = True
    absent: Collection[str] = ()  # modes that the settings name, and of which this product has no claims

    @cached_property
    def unit(self) -> UnitModel:
        unit = self.source()
        if unit.usage_rate is None and math.isfinite(self.limits[1]):
            self.caveats.append("With no usage rates, this goes by age alone: it does not allow for the usage limit.")
        return unit

    @property
    def has_recorded_costs(self) -> bool:
        """Whether the claims can stand in for a cost that is not typed."""
        try:
            return self.unit.has_recorded_costs
        except NotEstimableError:
            return False

    @property
    def limits(self) -> tuple[float, float]:
        return self.settings.warranty.resolved(self.age_unit)

    def check_cover(self) -> None:
        users = self.unit.population
        longest = finite_ends(users).max(axis=0)
        self.check_extrapolation("The cost of the warranty", longest[np.searchsorted(np.cumsum(users.shares), 0.5)])

    def check_typed(self, key: str, typed: float) -> None:
        recorded = mean_claim(self.unit.population) if self.unit.has_recorded_costs else math.nan
        if max(typed, recorded) > ADVICE.contradicted * min(typed, recorded):
            self.findings.warn(
                f"{key} is {typed:,.0f}, but a claim costs {recorded:,.0f} on average. The policy uses {typed:,.0f}; "
                "leave it out to use what each mode's claims cost."
            )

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

    def extrapolation_ratio(self, age: ArrayLike, usage: ArrayLike = 0.0) -> Floats:
        """How many times as far as the data each age or usage lies; 0 for a stated model."""
        oldest, highest = self.model.oldest_age or math.inf, self.model.highest_usage or math.inf
        with np.errstate(invalid="ignore"):
            return np.fmax(np.divide(age, oldest), np.divide(usage, highest))

    def check_extrapolation(self, what: str, age: float, usage: float = 0.0) -> None:
        """Refuse an answer that rests far beyond the data, and note one that rests beyond them at all."""
        times = float(self.extrapolation_ratio(age, usage))
        if times > ADVICE.too_far:
            raise NotEstimableError(
                f"{what} rests on ages far beyond the data, {times:.1f} times as far as was observed. To see what the "
                "model says there, state it in a scenario for `claimcurve what-if`."
            )
        if times > ADVICE.extrapolated:
            self.caveats.append(f"{what} rests on ages beyond the data, {times:.1f} times as far as was observed.")
