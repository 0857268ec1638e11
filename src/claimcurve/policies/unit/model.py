"""One unit's claims and their cost by usage rate and age, with the error of both."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh_tridiagonal

from claimcurve.policies.lifetime_shape import Life
from claimcurve.stats.constants.decisions import UNIT, Precision
from claimcurve.stats.contract import Contract, Limits
from claimcurve.stats.distributions.averaging import nodes_over, values_at_scores
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.numerics.arrays import Floats, sum_by
from claimcurve.stats.numerics.newton import FINITE_DIFFERENCE_STEP
from claimcurve.stats.numerics.uncertain import Uncertain

Curve = Callable[[Floats], Floats]  # a sum from age 0 to each age; the last axis of the ages is the users
Payment = Callable[[Floats, float], Floats]  # from a claim's mean cost and its squared coefficient of variation

_EVEN_SCORES = np.linspace(-5, 5, 51)


@dataclass(frozen=True)
class Component:
    """The modes that share one cover and one kind of repair."""

    mode: str  # any one of them, for its cover
    failures: Curve  # of a unit that stays in service, under today's repairs
    claims: Curve  # the same, less those that do not come because a claim has ended the unit
    cost: Curve  # of those claims; NaN where it is unknown
    first_hazard: Curve  # of a first failure
    degree: float = 1.0  # the share of its age that today's repairs leave to a part


@dataclass(frozen=True)
class Users:
    """The unit in the hands of users with given usage rates.

    `ends` are the ages at which cover ends, components × … × users.
    """

    model: "UnitModel"
    rates: Floats
    shares: Floats
    components: tuple[Component, ...]
    tolerance: float  # for the equations that are solved on it
    frailty: float = 0.0  # the variance of a gamma factor, of mean 1, on all of a unit's failures
    ended: Curve = np.zeros_like  # the hazard of the claims that end their unit
    variations: tuple["Users", ...] = ()  # a short step along each of the model's independent errors

    def uncertain(self, figure: Callable[["Users"], ArrayLike]) -> Uncertain:
        """The one way in which the model's error reaches a figure. Slopes need no fine mesh, only a fixed one."""
        value = np.atleast_1d(np.asarray(figure(self), dtype=np.float64))
        if not self.variations:
            return Uncertain(value, np.zeros((0, *value.shape)))
        rough, *moved = (np.atleast_1d(figure(replace(each, tolerance=math.inf))) for each in (self, *self.variations))
        return Uncertain(value, (np.array(moved) - rough) / FINITE_DIFFERENCE_STEP)

    def claims(self, ends: Floats) -> Floats:
        return _total((each.claims for each in self.components), ends)

    def cost(self, ends: Floats) -> Floats:
        return _total((each.cost for each in self.components), ends)

    def failures(self, ends: Floats) -> Floats:
        return _total((each.failures for each in self.components), ends)

    def first_hazard(self, ends: Floats) -> Floats:
        """Of a unit's first failure, over units of every frailty."""
        hazard = _total((each.first_hazard for each in self.components), ends)
        return np.log1p(self.frailty * hazard) / self.frailty if self.frailty else hazard

    @property
    def has_costs(self) -> bool:
        return bool(np.isfinite(self.cost(self.alike(0.0))).all())

    def alike(self, ages: ArrayLike) -> Floats:
        """These ages as the `ends` of every component."""
        return np.broadcast_to(ages, (len(self.components), *np.broadcast(ages, self.rates).shape))

    def end_of(self, age: ArrayLike, usage: ArrayLike) -> Floats:
        """The age at which each user reaches the first of two limits. With no usage rates, only age counts."""
        with np.errstate(over="ignore"):
            return np.minimum(age, np.divide(usage if self.model.usage_rate else math.inf, self.rates))

    def ends(self, age: ArrayLike | None = None, usage: ArrayLike | None = None) -> Floats:
        """Under these limits, or else today's. Modes keep any cover of their own."""
        contract = self.model.contract
        offer = (contract.limits.age if age is None else age, contract.limits.usage if usage is None else usage)
        covers = (contract.moved(each.mode, *offer) for each in self.components)
        return np.array([self.end_of(self.model.last_age(age), usage) for age, usage in covers])

    def ends_under(self, end: Floats, *limits: ArrayLike) -> Floats:
        """Where the product's cover ends at these ages. A mode's own cover is as under `limits`, or else today's."""
        is_own = self.model.contract.has_own(tuple(each.mode for each in self.components))
        is_longer = self.ends() >= self.todays_end
        pairs = zip(self.ends(*limits), is_longer, strict=True)
        bounded = (np.where(longer, np.maximum(own, end), np.minimum(own, end)) for own, longer in pairs)
        return np.array([own if so else end for own, so in zip(bounded, is_own, strict=True)])

    @cached_property
    def todays_end(self) -> Floats:
        """Of the product's own cover."""
        age, usage = self.model.contract.limits
        return self.end_of(self.model.last_age(age), usage)

    @cached_property
    def frailties(self) -> tuple[Floats, Floats]:
        return frailty_nodes(self.frailty)

    @cached_property
    def life(self) -> Life:
        """To the first failure, over all of these users."""

        @np.errstate(invalid="ignore")
        def hazard(ages: ArrayLike) -> Floats:
            own = self.first_hazard(self.alike(np.asarray(ages)[..., None]))
            least = own.min(axis=-1)
            return least - np.log1p(np.expm1(np.nan_to_num(least[..., None] - own)) @ self.shares)

        return Life(hazard, self.model.furthest_age)

    @property
    def life_under_repair(self) -> Life:
        """Whose hazard is the mean rate of failures."""
        return Life(
            lambda ages: self.failures(self.alike(np.asarray(ages)[..., None])) @ self.shares, self.model.furthest_age
        )


@dataclass(frozen=True, kw_only=True)
class UnitModel(ABC):
    """A unit built now. Nothing that asks it needs to know where it came from."""

    precision: ClassVar[Precision]

    contract: Contract
    usage_rate: Distribution | None
    alternatives: tuple[Limits, ...] = ()  # to the contract's limits
    grace: float = 0.0  # how far cover runs past an age limit: where ages are whole steps, to the end of the last
    has_whole_limits: bool = False
    furthest_age: float = math.inf  # of which it can say anything
    has_recorded_costs: bool = False  # which a policy may take in place of typed ones
    is_repaired: bool = True  # False where most claims of some mode end the unit
    payment: Payment = field(default=lambda cost, _: cost)  # what is paid of a claim

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """Of the modes."""

    @abstractmethod
    def users(self, rates: Floats, shares: Floats) -> Users: ...

    @abstractmethod
    def of_mode(self, name: str) -> Users:
        """The population's claims of one mode."""

    def paying(self, payment: Payment) -> Self:
        return replace(self, payment=payment)

    def at_one_price(self, price: float) -> Self:
        return self.paying(lambda cost, _: np.full_like(cost, price))

    def average(self) -> Self:
        """The fleet's average unit, over the builds and dates that it has."""
        return self

    def last_age(self, limit: ArrayLike) -> Floats:
        return (np.floor(limit) if self.has_whole_limits else np.asarray(limit)) + self.grace

    @cached_property
    def population(self) -> Users:
        """For every price, so that one warranty has one cost."""
        return self.users(*self.nodes(self.covers(*self.alternatives)))

    @cached_property
    def few_users(self) -> Users:
        """For a figure that takes an equation to be solved for each user."""
        return self.sample(self.covers())

    @cached_property
    def even_users(self) -> Users:
        """Evenly spaced, which suits a search among limits."""
        shares = np.exp(-(_EVEN_SCORES**2) / 2)
        rates = values_at_scores(self.usage_rate, _EVEN_SCORES) if self.usage_rate else np.ones(len(shares))
        rates, place = np.unique(rates, return_inverse=True)
        return self._notable(rates, sum_by(place, shares / shares.sum(), len(rates)))

    def users_under(self, corners: Sequence[Limits]) -> Users:
        """For a figure that has a kink wherever one corner's age meets another's usage."""
        return self.even_users

    def sample(self, covers: Sequence[Limits]) -> Users:
        return self._notable(*self.nodes(covers, self.precision.order))

    def _notable(self, rates: Floats, shares: Floats) -> Users:
        kept = shares > self.precision.negligible_share
        return self.users(rates[kept], shares[kept] / shares[kept].sum())

    def covers(self, *alternatives: Limits) -> list[Limits]:
        """Every mode's limits, as the ages that they reach, under today's warranty and these others."""
        offers = {
            self.contract.offered(name, each) for each in (self.contract.limits, *alternatives) for name in self.names
        }
        return [Limits(float(self.last_age(age)), usage) for age, usage in offers]

    def nodes(self, covers: Sequence[Limits], order: int = 10) -> tuple[Floats, Floats]:
        """Usage rates and their shares, cut at the rate that reaches both limits of a cover at once."""
        if self.usage_rate is None:
            return np.ones(1), np.ones(1)
        kinks = {usage / age for age, usage in covers if 0 < age < math.inf}
        return nodes_over(self.usage_rate, tuple(sorted(kinks)), order)


def frailty_nodes(variance: float) -> tuple[Floats, Floats]:
    """Columns of nodes and weights for a mean over a gamma frailty (Golub and Welsch 1969)."""
    if not variance:
        return np.ones((1, 1)), np.ones((1, 1))
    steps = variance * np.arange(UNIT.frailty_nodes)
    nodes, vectors = eigh_tridiagonal(1 + 2 * steps, np.sqrt(steps[1:] * (1 + steps[:-1])))
    return nodes[:, None], vectors[0, :, None] ** 2


def _total(curves: Iterable[Curve], ends: Floats) -> Floats:
    return reduce(np.add, (curve(end) for curve, end in zip(curves, ends, strict=True)))
