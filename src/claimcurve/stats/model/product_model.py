"""Everything that is fitted or stated about one product: what pricing, forecasts and policies start from."""

import math
from dataclasses import dataclass

from claimcurve.stats.distributions.distribution import Distribution
from claimcurve.stats.failure.buyers import Buyers
from claimcurve.stats.failure.unit_curve import UnitCurve
from claimcurve.stats.intensity.forms import Intensity, TimeScale, Variant


@dataclass(frozen=True)
class ModeModel:
    """The claims of one mode. A stated model has no errors, and so no intervals."""

    name: str
    intensity: Intensity
    mean_cost: float | None = None
    mean_cost_error: float = 0.0  # its standard error
    claims: float = 0.0  # behind the fit
    own_errors: tuple[Variant, ...] = ()  # independent of each other and of other modes'
    shared_errors: tuple[Variant, ...] = ()  # nudged along each of `ProductModel.shared_errors`


@dataclass(frozen=True)
class Repairs:
    """What one mode's repairs do, by Kijima's first model."""

    name: str
    degree: float
    lower: float
    upper: float
    shape: float
    frailty: float
    is_imperfect: bool  # the data rule out that a repair leaves the unit as it was
    degree_error: float = 0.0  # its standard error
    scale: float = math.inf  # of a new part's life, at the median usage rate


@dataclass(frozen=True)
class ProductModel:
    """Parts that are neither fitted nor stated are None or empty."""

    usage_rate: Distribution | None = None
    modes: tuple[ModeModel, ...] = ()  # they add up to all claims; a stated model has one, named (all)
    overall: ModeModel | None = None  # one intensity for all claims together
    lifetime: Distribution | None = None
    time_scales: tuple[TimeScale, ...] = ()
    oldest_age: float | None = None  # observed in cover
    highest_usage: float | None = None
    observed_usage_limit: float | None = None  # that cut the claims off, where the fit could not allow for it
    grace: float = 0.0  # how far cover runs past an age limit: where ages are whole months, to the end of the last
    frailty: float = 0.0  # the variance of a factor, of mean 1, that all of a unit's claims share
    shared_errors: tuple[Distribution | None, ...] = ()  # the usage rates along each; None leaves them as they are
    curves: tuple[UnitCurve, ...] = ()  # from the failure model; where there are any, prices come from them
    frailty_error: float = 0.0
    repairs: tuple[Repairs, ...] = ()
    yearly_sales: float | None = None  # units, in the twelve months to as_of
    rows: tuple[str, ...] = ()  # the modes as the tables show them, where the curves are not just those
    buyers: Buyers | None = None  # of sold contracts, where their claims could be compared with the others'

    def curves_of(self, row: str, is_built_now: bool = True) -> tuple[UnitCurve, ...]:
        """The curves that add up to one row: usually one, and another for a new defect."""
        return tuple(curve.of_row(row, is_built_now) for curve in self.curves if row in curve.rows)

    @property
    def has_errors(self) -> bool:
        return any(mode.own_errors for mode in self.modes)

    def reaches_past_data(self, age_limit: float, usage_limit: float) -> bool:
        """Whether a warranty covers ages or usage that were not observed, for more than one unit in a hundred."""
        if self.oldest_age is None:
            return False
        if self.usage_rate is None or self.highest_usage is None:
            return age_limit > self.oldest_age or usage_limit != (self.observed_usage_limit or math.inf)
        slow, fast = self.usage_rate.quantile([0.01, 0.99])
        too_old = age_limit > self.oldest_age and usage_limit > slow * self.oldest_age
        return bool(too_old or min(usage_limit, fast * age_limit) > self.highest_usage)
