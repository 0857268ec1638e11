"""From a fleet to its usage rates and failure intensities."""

from dataclasses import dataclass

from claimcurve.errors import NotEstimableError
from claimcurve.stats.arrays import Floats
from claimcurve.stats.distributions import Distribution
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.product_model import ProductModel


@dataclass(frozen=True)
class FleetFit:
    model: ProductModel
    in_cover: Floats | None  # by point of `fleet.by_age`; None where a usage limit has no usage rates to go with it


def fit_fleet(
    exposure: Exposure, min_claims: int, stated_rate: Distribution | None = None, *, by_mode: bool = True
) -> FleetFit:
    """Fit the usage rates and the intensities. With `by_mode` off, the model's one mode is (all)."""
    raise NotEstimableError("The intensities are not fitted yet.")
