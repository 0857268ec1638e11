"""A simulated maker of many parts, whose every failure is known until support ends, in cover or not."""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from claimcurve.ledger.product import Product
from claimcurve.settings import ProductSettings
from claimcurve.simulation.truth import ModeTruth, ProductTruth, simulate
from claimcurve.stats.fleet import Attribute, Fleet, Listing
from claimcurve.stats.numerics.arrays import Floats, Ints, sum_by

REGIONS = ("east", "north", "south", "west")
_SHARES = (0.4, 0.3, 0.2, 0.1)
_SHAPES = (0.6, 0.8, 1.0, 1.3, 1.8)
_PARTS_IN_A_SUBSYSTEM = 8


@dataclass(frozen=True)
class Maker:
    parts: int = 120
    units: int = 12_000  # sold evenly over `selling_days`, up to the end of 2024
    selling_days: int = 1826
    claims: float = 1.2  # of a typical unit, by two years of age
    age_limit: int = 1096
    usage_limit: float = 60_000
    support: int = 2557
    regional_sd: float = 0.25  # of the log of a region's level, and of a part's own level there
    usage_gap: float = 0.5  # the correlation that ranks the regions by their units' usage rates
    exit_rate: float = 0.0


@dataclass(frozen=True)
class Lifetimes:
    """`fleet` has every failure of every unit until it is `support` old."""

    maker: Maker
    fleet: Fleet
    region: Ints
    is_covered: np.ndarray  # by failure

    @property
    def failed_on(self) -> Floats:
        return self.fleet.units.start[self.fleet.claims.unit] + self.fleet.claims.age

    def product(self, as_of: int, **spares: object) -> Product:
        """What an analyst has in hand on that day: the claims in cover that have been reported."""
        maker, fleet = self.maker, self.fleet
        limits = {name: np.full(len(self.region), float(getattr(maker, name))) for name in ("age_limit", "usage_limit")}
        units = replace(fleet.units, exit=np.minimum(fleet.units.exit, maker.age_limit), **limits)
        by_region = {"region": Attribute(self.region, REGIONS)}
        known = replace(fleet, units=units, claims=fleet.claims.take(self.is_covered), attributes=by_region)
        known = _commonest_first(known.known_at(as_of))
        warranty = {
            "age_limit": maker.age_limit,
            "usage_limit": None if math.isinf(maker.usage_limit) else maker.usage_limit,
        }
        settings = ProductSettings(warranty=warranty, spares={"region": "region", "support": maker.support} | spares)
        return Product("machine", replace(known, attributes={}), settings, "days", region=known.attributes["region"])

    def count(self, counted: np.ndarray) -> Floats:
        """Of these failures, parts × regions."""
        claims = self.fleet.claims
        slot = claims.mode * len(REGIONS) + self.region[claims.unit]
        return sum_by(slot[counted], None, len(self.fleet.modes) * len(REGIONS)).reshape(-1, len(REGIONS))


def lifetimes(maker: Maker, seed: int) -> Lifetimes:
    """A subsystem's parts age alike, but not equally, and every other subsystem wears by usage."""
    random = np.random.default_rng([seed, 24])
    subsystem = np.arange(maker.parts) // _PARTS_IN_A_SUBSYSTEM
    shape = random.choice(_SHAPES, subsystem[-1] + 1)[subsystem] * random.lognormal(0, 0.08, maker.parts)
    level = random.lognormal(0, 1.1, maker.parts)
    factor = np.exp(maker.regional_sd * (random.standard_normal((maker.parts, 4)) + random.standard_normal(4)))
    # Failures are drawn at the worst region's level, and then thinned.
    worst = factor.max(axis=1)
    level *= maker.claims / level.sum() * worst / (factor @ _SHARES)
    modes = tuple(
        ModeTruth(f"part {at:04}", shape[at], 730.5 / level[at] ** (1 / shape[at]), usage_weight=subsystem[at] % 2)
        for at in range(maker.parts)
    )
    truth = ProductTruth(
        modes,
        units=maker.units,
        as_of=date(2024, 12, 31),
        selling_days=maker.selling_days,
        age_limit=maker.support,
        mean_delay=20,
        read_share=0.4,
        exit_rate=maker.exit_rate,
    )
    made = simulate(truth, seed)

    heavy = np.log(made.rate / truth.median_rate) / truth.rate_sigma
    score = maker.usage_gap * heavy + math.sqrt(1 - maker.usage_gap**2) * random.standard_normal(maker.units)
    region = np.searchsorted(np.quantile(score, np.cumsum(_SHARES)[:-1]), score)
    claims = made.claims
    claims = claims.take(random.random(len(claims.age)) < (factor / worst[:, None])[claims.mode, region[claims.unit]])
    listed = {
        mode.name: Listing(f"subsystem {at}", f"system {at // 4}") for mode, at in zip(modes, subsystem, strict=True)
    }
    is_covered = (claims.age <= maker.age_limit) & (claims.usage <= maker.usage_limit)
    return Lifetimes(maker, replace(made.fleet(), claims=claims, listed=listed), region, is_covered)


def _commonest_first(fleet: Fleet) -> Fleet:
    """As the ledger has it: a part with no claim is no mode."""
    order = fleet.commonest_first
    modes = tuple(fleet.modes[at] for at in order[: len(np.unique(fleet.claims.mode))])
    listed = {name: fleet.listed[name] for name in modes}
    return replace(
        fleet, claims=replace(fleet.claims, mode=np.argsort(order)[fleet.claims.mode]), modes=modes, listed=listed
    )
