"""The cost of serving a warranty by minimal repairs and at most one replacement (Jayaraman 2008, chapter 5)."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from claimcurve.policies.expected_claims import end_of_cover, expected_claims, nodes_over
from claimcurve.policies.renewal import expected_failures
from claimcurve.stats.arrays import Floats
from claimcurve.stats.distributions import Distribution
from claimcurve.stats.intensity import Intensity
from claimcurve.stats.quadrature import end_rule

_NEGLIGIBLE = 1e-10  # a rate's share of all claims


class Corner(NamedTuple):
    """A unit leaves a region when it reaches either limit. A limit that does not apply is infinite."""

    age: float
    usage: float


class Window(NamedTuple):
    """The first failure after `opens` and by `closes` is met with a new unit."""

    opens: Corner
    closes: Corner


@dataclass(frozen=True)
class Prorated:
    """A repair in region i costs factor × costs[i] × the shares of that region's age and usage that are used up."""

    factor: float
    costs: tuple[float, ...]
    inner_corners: tuple[Corner, ...]  # the last region is the warranty


@dataclass(frozen=True)
class Outlay:
    """Expected per unit sold."""

    cost: float
    replacements: float


@dataclass(frozen=True)
class Servicing:
    """Costs per unit sold. In the methods, rates are a column and ages have a row for each rate."""

    intensity: Intensity
    usage_rate: Distribution
    warranty: Corner
    replace_cost: float
    repair_cost: float | Prorated

    def always_repair(self) -> Outlay:
        return Outlay(self._all_repairs, 0.0)

    def always_replace(self) -> Outlay:
        rates, weights = self._rates()
        ends = end_of_cover(rates[:, 0], *self.warranty)
        counts = [
            expected_failures(partial(self.intensity.cumulative, r=rate), end)
            for rate, end in zip(rates[:, 0], ends, strict=True)
        ]
        replacements = float(weights @ counts)
        return Outlay(self.replace_cost * replacements, replacements)

    def with_window(self, window: Window) -> Outlay:
        """Always repairing, plus the mean of `extra_cost` over the first failure in the window."""
        rates, weights = self._rates(*window)
        opens, closes = (end_of_cover(rates, *corner) for corner in window)
        cuts = [np.clip(end_of_cover(rates, *corner), opens, closes) for corner in self._price_corners]
        at_opening = self.intensity.cumulative(opens, rates)
        # Over the chance of a failure so far, the integrand stays bounded however steep the intensity is.
        failed = [-np.expm1(at_opening - self.intensity.cumulative(age, rates)) for age in (opens, *cuts)]
        nodes, node_weights = end_rule()
        extra = np.zeros(len(rates))
        for low, high in pairwise(failed):
            chances = np.minimum(low + (high - low) * nodes, 1 - np.finfo(np.float64).eps)
            ages = np.clip(self.intensity.age_at(at_opening - np.log1p(-chances), rates), opens, closes)
            extra += (high - low)[:, 0] * (self.extra_cost(ages, rates) @ node_weights)
        return Outlay(self._all_repairs + float(weights @ extra), float(weights @ failed[-1][:, 0]))

    def extra_cost(self, ages: Floats, rates: Floats) -> Floats:
        """What it adds to the rest of the warranty's cost to meet a failure at each age with a new unit."""
        after = self._repairs(ages, rates, renewed=True) - self._repairs(ages, rates, renewed=False)
        return self.replace_cost - self._repair_price(ages, rates) + after

    @cached_property
    def _all_repairs(self) -> float:
        rates, weights = self._rates()
        return float(weights @ self._repairs(np.zeros_like(rates), rates, renewed=False)[:, 0])

    @cached_property
    def _claims(self) -> float:
        return expected_claims(self.intensity, self.usage_rate, *self.warranty)

    @property
    def _price_corners(self) -> tuple[Corner, ...]:
        inner = self.repair_cost.inner_corners if isinstance(self.repair_cost, Prorated) else ()
        return (*inner, self.warranty)

    def _rates(self, *corners: Corner) -> tuple[Floats, Floats]:
        """The rates that matter and their weights, cut wherever one corner's age meets another's usage."""
        corners += self._price_corners
        kinks = {by.usage / at.age for at in corners for by in corners if 0 < at.age < math.inf}
        rates, weights = nodes_over(self.usage_rate, tuple(sorted(kinks)))
        claims = self.intensity.cumulative(end_of_cover(rates, *self.warranty), rates)
        kept = weights * claims > _NEGLIGIBLE * self._claims
        return rates[kept, None], weights[kept]

    def _prices(self, rates: Floats, prorated: Prorated) -> list[tuple[Floats, Floats]]:
        """For each region, the age at which it is left, and the price of a repair in it over the age squared."""
        return [
            (end_of_cover(rates, *corner), prorated.factor * cost * rates / (corner.age * corner.usage))
            for corner, cost in zip(self._price_corners, prorated.costs, strict=True)
        ]

    def _repair_price(self, ages: Floats, rates: Floats) -> Floats | float:
        if not isinstance(self.repair_cost, Prorated):
            return self.repair_cost
        ends, prices = zip(*self._prices(rates, self.repair_cost), strict=True)
        return ages**2 * np.select([ages <= end for end in ends], prices, prices[-1])

    def _repairs(self, ages: Floats, rates: Floats, *, renewed: bool) -> Floats:
        """The cost of repairs from each age to the end of cover, for a unit that is renewed at that age, or not."""
        born = ages if renewed else np.zeros_like(rates)
        if not isinstance(self.repair_cost, Prorated):
            end, claims = end_of_cover(rates, *self.warranty), self.intensity.cumulative
            return self.repair_cost * (claims(np.maximum(end - born, 0), rates) - claims(ages - born, rates))
        cost, so_far = np.zeros_like(ages), self._squared_ages(ages - born, born, rates)
        for end, price in self._prices(rates, self.repair_cost):
            by_end = self._squared_ages(np.maximum(end, ages) - born, born, rates)
            cost, so_far = cost + price * (by_end - so_far), by_end
        return cost

    def _squared_ages(self, span: Floats, born: Floats, rates: Floats) -> Floats:
        """∫ (born + x)² λ(x) dx over the span: in closed form, as each form of Λ is a sum of powers of age."""
        terms = self.intensity.terms(span, rates)
        parts = [
            claims * (born**2 + span * power * (2 * born / (power + 1) + span / (power + 2))) for claims, power in terms
        ]
        return np.sum(parts, axis=0)
