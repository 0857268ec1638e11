"""The cost of serving a warranty by minimal repairs and at most one replacement (Jayaraman 2008, chapter 5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from claimcurve._compat.stated_policies.expected_claims import end_of_cover, expected_claims
from claimcurve._compat.stated_policies.numerics import PowerSum, end_rule
from claimcurve.policies.renewal import expected_failures
from claimcurve.policies.servicing import Corner, Prorated, Window
from claimcurve.stats.distributions.averaging import nodes_over
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.intensity.forms import Intensity
from claimcurve.stats.numerics.arrays import Flags, Floats


@dataclass(frozen=True)
class Outlay:
    """Expected per unit sold."""

    cost: float
    replacements: float


@dataclass(frozen=True)
class Users:
    """Customers by usage rate. Rates and ends are columns, and the ages that go with them have a row for each rate."""

    rates: Floats
    ends: Floats  # of cover
    claims: PowerSum  # expected by each age

    def leave(self, corner: Corner) -> Floats:
        return end_of_cover(self.rates, *corner)

    def among(self, kept: Flags) -> "Users":
        claims = PowerSum(self.ends[kept], self.claims.amounts[:, kept], self.claims.powers)
        return Users(self.rates[kept], self.ends[kept], claims)


@dataclass(frozen=True)
class Servicing:
    """Costs per unit sold. A new unit starts every mode of failure afresh."""

    intensities: Sequence[Intensity]  # of the modes
    usage_rate: Distribution
    warranty: Corner
    replace_cost: float
    repair_cost: float | Prorated

    def always_repair(self) -> Outlay:
        return Outlay(self._all_repairs, 0.0)

    def always_replace(self) -> Outlay:
        """Each rate needs an equation solved, so a few of them tell only how renewals compare with repairs."""
        users, weights = self._population(order=4, negligible=1e-6)
        counts = [expected_failures(users.claims.row(row).at, end) for row, end in enumerate(users.ends[:, 0])]
        replacements = self._claims * float(weights @ counts / (weights @ users.claims.at(users.ends)[:, 0]))
        return Outlay(self.replace_cost * replacements, replacements)

    def with_window(self, window: Window) -> Outlay:
        """Always repairing, plus the mean of `extra_cost` over the first failure in the window."""
        users, weights = self._population(*window, order=6)
        opens, closes = users.leave(window.opens), users.leave(window.closes)
        cuts = [np.clip(users.leave(corner), opens, closes) for corner in self._price_corners]
        at_opening = users.claims.at(opens)
        # Over the chance of a failure so far, the integrand stays bounded however steep the intensity is.
        failed = [-np.expm1(at_opening - users.claims.at(age)) for age in (opens, *cuts)]
        nodes, node_weights = end_rule()
        extra = np.zeros(len(weights))
        for low, high in pairwise(failed):
            if np.any(high > low):
                chances = np.minimum(low + (high - low) * nodes, 1 - np.finfo(np.float64).eps)
                ages = np.clip(users.claims.inverse(at_opening - np.log1p(-chances)), opens, closes)
                extra += (high - low)[:, 0] * (self.extra_cost(users, ages) @ node_weights)
        return Outlay(self._all_repairs + float(weights @ extra), float(weights @ failed[-1][:, 0]))

    def extra_cost(self, users: Users, ages: Floats) -> Floats:
        """What it adds to the rest of the warranty's cost to meet a failure at each age with a new unit."""
        after = self._repairs(users, ages, born=ages) - self._repairs(users, ages, born=np.zeros(1))
        return self.replace_cost - self._repair_price(users, ages) + after

    def users(self, rates: Floats) -> Users:
        ends = end_of_cover(rates[:, None], *self.warranty)
        terms = [term for intensity in self.intensities for term in intensity.terms(ends, rates[:, None])]
        return Users(rates[:, None], ends, PowerSum.of(ends, terms))

    @cached_property
    def _all_repairs(self) -> float:
        users, weights = self._population()
        return float(weights @ self._repairs(users, np.zeros_like(users.ends), born=np.zeros(1))[:, 0])

    @cached_property
    def _claims(self) -> float:
        return sum(expected_claims(intensity, self.usage_rate, *self.warranty) for intensity in self.intensities)

    @property
    def _price_corners(self) -> tuple[Corner, ...]:
        inner = self.repair_cost.inner_corners if isinstance(self.repair_cost, Prorated) else ()
        return (*inner, self.warranty)

    def _population(self, *corners: Corner, order: int = 10, negligible: float = 1e-8) -> tuple[Users, Floats]:
        """Rates and their weights, cut wherever one corner's age meets another's usage.

        Rates with a `negligible` share of all claims are left out.
        """
        corners += self._price_corners
        kinks = {by.usage / at.age for at in corners for by in corners if 0 < at.age < math.inf}
        rates, weights = nodes_over(self.usage_rate, tuple(sorted(kinks)), order)
        users = self.users(rates)
        kept = weights * users.claims.amounts.sum(axis=0)[:, 0] > negligible * self._claims
        return users.among(kept), weights[kept]

    def _prices(self, users: Users, prorated: Prorated) -> list[tuple[Floats, Floats]]:
        """For each region, the age at which it is left, and the price of a repair in it over the age squared."""
        return [
            (users.leave(corner), prorated.factor * cost * users.rates / (corner.age * corner.usage))
            for corner, cost in zip(self._price_corners, prorated.costs, strict=True)
        ]

    def _repair_price(self, users: Users, ages: Floats) -> Floats | float:
        if not isinstance(self.repair_cost, Prorated):
            return self.repair_cost
        ends, prices = zip(*self._prices(users, self.repair_cost), strict=True)
        return ages**2 * np.select([ages <= end for end in ends], prices, prices[-1])

    def _repairs(self, users: Users, ages: Floats, born: Floats) -> Floats:
        """The cost of repairs from each age to the end of cover, for a unit that was new at the age `born`."""
        if not isinstance(self.repair_cost, Prorated):
            return self.repair_cost * (users.claims.at(np.maximum(users.ends - born, 0)) - users.claims.at(ages - born))
        cost, so_far = np.zeros_like(ages), _squared_ages(users.claims, ages - born, born)
        for end, price in self._prices(users, self.repair_cost):
            by_end = _squared_ages(users.claims, np.maximum(end, ages) - born, born)
            cost, so_far = cost + price * (by_end - so_far), by_end
        return cost


def _squared_ages(claims: PowerSum, span: Floats, born: Floats) -> Floats:
    """∫ (born + x)² λ(x) dx over the span, in closed form."""
    count, first, second = np.zeros((3, *span.shape))
    for term, power in claims.terms(span):
        count += term
        first += power / (power + 1) * term
        second += power / (power + 2) * term
    return born**2 * count + 2 * born * span * first + span**2 * second
