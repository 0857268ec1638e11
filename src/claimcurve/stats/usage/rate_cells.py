"""Each unit's usage rate from its readings, and the cells of rates on which the fits work."""

from dataclasses import dataclass

import numpy as np

from claimcurve.errors import NotEstimableError
from claimcurve.stats.constants.priors import USAGE
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.fleet import Fleet, Readings
from claimcurve.stats.numerics.arrays import Floats, Ints, interpolated_quantiles, native_floats, ratio, sum_by

FEWEST_UNITS_READ = 5  # for two parameters, and a choice of family
_SAME_RATE = 1e-6


@dataclass(frozen=True)
class ReadRates:
    """Usage per age unit; NaN where no reading tells it."""

    of_unit: Floats  # from its latest reading
    of_claim: Floats  # from the claim's own reading
    from_claims_alone: bool  # some units are unread, and next to none was read but for a claim

    @classmethod
    def of(cls, fleet: Fleet) -> "ReadRates":
        units, claims, readings = fleet.units, fleet.claims, fleet.readings
        on_claim = claims.usage > 0  # a 0 on a claim is nearly always a box that was not filled in
        if not (on_claim.any() or len(readings.unit)):
            raise NotEstimableError("There are no usage readings: add a usage file, or a usage column to the claims.")
        if not knows_units(fleet):
            raise NotEstimableError(
                "Counted claims name no unit, so their readings cannot show how other units are used: "
                "add unit ids, or state [usage_rate]."
            )
        of_claims = Readings(claims.unit, claims.age, claims.usage)
        sources = readings, of_claims if on_claim.all() else of_claims.take(on_claim)
        latest = np.zeros(len(units.exit))
        for each in sources:
            np.maximum.at(latest, each.unit, native_floats(each.age))
        too_early = _too_early(fleet, latest)
        of_unit = np.full(len(latest), np.nan)
        for each in sources:
            rows = np.flatnonzero((each.age == latest[each.unit]) & (each.age > too_early))
            np.fmax.at(of_unit, each.unit[rows], native_floats(each.usage[rows] / each.age[rows]))
        in_use = of_unit > 0
        if units.weight @ in_use < FEWEST_UNITS_READ:
            raise NotEstimableError(
                f"Usage rates need readings above zero, past the first days in service, for {FEWEST_UNITS_READ} or "
                "more units: add readings, or state [usage_rate]."
            )
        of_claim = claims.usage / np.where(on_claim & (claims.age > too_early), claims.age, np.nan)
        median = float(interpolated_quantiles(of_unit[in_use], 0.5))
        of_unit[of_unit == 0] = USAGE.idle_rate * median
        low, high = median / USAGE.widest_ratio, median * USAGE.widest_ratio
        in_files, unread = np.zeros(len(latest), dtype=bool), np.isnan(of_unit)
        in_files[readings.unit[readings.age > too_early]] = True
        alone = unread.any() and units.weight @ in_files <= JUDGEMENT.read_in_files * (units.weight @ ~unread)
        return cls(np.clip(of_unit, low, high), np.clip(of_claim, low, high), bool(alone))

    @property
    def are_alike(self) -> bool:
        return bool(np.nanmax(self.of_unit) < np.nanmin(self.of_unit) * (1 + _SAME_RATE))


def knows_units(fleet: Fleet) -> bool:
    """Whether a claim's row of units is its own. A row of an event list holds units with one and the same history."""
    return fleet.identified or fleet.calendar is None


def _too_early(fleet: Fleet, latest: Floats) -> float:
    if fleet.calendar is None or fleet.calendar.step != "D":
        return 0.0
    return min(JUDGEMENT.settling_days, float(latest.max()) * JUDGEMENT.settling_share)


@dataclass(frozen=True)
class RateCells:
    """Cells of ln(rate): narrow near the centre and wider in the tails, so that an outlier costs no resolution."""

    centre: float
    spread: float
    first: float  # edge, on the scale on which cells are `step` wide
    step: float
    rates: Floats  # a cell stands at the geometric mean of the rates read in it, else at its middle
    pairs: Floats  # 2 × cells: two rates with the mean and the variance, in logs, of those read in the cell

    @classmethod
    def of(cls, read: Floats, weight: Floats, size: int, stated: Distribution | None = None) -> "RateCells":
        logs = np.log(read)
        low, centre, high = interpolated_quantiles(logs, [0.16, 0.5, 0.84])
        spread = max(high - low, float(logs.std()) / 2)  # two standard deviations, for a lognormal
        # Readings from claims overstate the rates, so the cells reach further below them than above.
        extremes = [logs.min(), logs.max(), centre - 3 * spread, centre + 2.25 * spread]
        if stated is not None:
            extremes += list(np.log(np.maximum(stated.quantile([1e-3, 1 - 1e-4]), read.min() / USAGE.widest_ratio)))
        first, last = np.arcsinh((np.array([min(extremes), max(extremes)]) - centre) / spread)
        step = (last - first) / size
        middles = centre + spread * np.sinh(first + step * (np.arange(size) + 0.5))
        cell = cls(centre, spread, first, step, middles, middles).cell_of(read)
        count = sum_by(cell, weight, size)
        means = ratio(sum_by(cell, weight * logs, size), count)
        within = np.sqrt(ratio(sum_by(cell, weight * (logs - means[cell]) ** 2, size), count))
        pairs = np.clip(np.exp([means - within, means + within]), read.min(), read.max())
        return cls(centre, spread, first, step, np.exp(np.where(count > 0, means, middles)), pairs)

    @property
    def log_edges(self) -> Floats:
        return self.centre + self.spread * np.sinh(self.first + self.step * np.arange(len(self.rates) + 1))

    def position(self, rates: Floats) -> Floats:
        """How many cells lie below each rate."""
        return (np.arcsinh((np.log(rates) - self.centre) / self.spread) - self.first) / self.step

    def cell_of(self, rates: Floats) -> Ints:
        return np.clip(self.position(rates), 0, len(self.rates) - 1).astype(np.int64)

    def in_cover(self, age_edges: Floats, usage_limit: float) -> Floats:
        """Ages × rates: the share of each pair of cells that lies under the usage limit."""
        if np.isinf(usage_limit):
            return np.ones((len(age_edges) - 1, len(self.rates)))
        width = np.diff(self.log_edges)
        earliest = usage_limit / self.rates * np.exp(-width / 2)
        # Cover ends at ages spread evenly in logs from `earliest`; this is the mean time in cover up to each edge.
        past = np.clip(np.log(np.maximum(age_edges[:, None], earliest) / earliest), 0, width)
        covered = np.minimum(age_edges[:, None], earliest) + earliest * (
            np.expm1(past) * (1 + (1 - past) / width) - past / width
        )
        return np.clip(np.diff(covered, axis=0) / np.diff(age_edges)[:, None], 0, 1)
