"""The life of light and heavy users, fitted band by band, as a check of a time scale."""

from dataclasses import dataclass

import numpy as np

from claimcurve.stats.constants.thresholds import MINIMUM
from claimcurve.stats.numerics.arrays import Floats, distinct, ratio
from claimcurve.stats.numerics.newton import maximise
from claimcurve.stats.time_scales.fits import Blend, weibull_cv, weibull_mean
from claimcurve.stats.usage.age_cells import ClaimAges
from claimcurve.stats.usage.grid import ClaimTable, by_age_alone
from claimcurve.stats.usage.scale_likelihood import LOG_SHAPES, ScaleLikelihood

_BANDS = 5  # quintiles of the usage rate


@dataclass(frozen=True)
class ImpactCurves:
    rates: Floats  # by band
    units: Floats
    failures: Floats  # sets × bands
    mean_life: Floats  # NaN where a band has no fit of its own
    cv: Floats


@np.errstate(all="ignore")
def impact_curves(table: ClaimTable, units: Floats, blend: Blend) -> ImpactCurves:
    """`table` holds first failures and `units` goes by rate cell. The bands have about as many units each."""
    share_below = (np.cumsum(units) - units / 2) / units.sum()
    band = distinct(np.minimum(share_below * _BANDS, _BANDS - 1).astype(np.int64))[1]
    member = np.eye(band.max() + 1)[band]
    member = member[:, units @ member > 0]
    rates = np.exp((units * np.log(table.rates)) @ member / (units @ member))

    speed = 1 + blend.usage_weight[:, None] * (table.rates / table.median_rate - 1)
    unread = table.mix @ (speed[..., None] ** blend.shape[:, None, None] * member)
    failures = table.read @ member
    failures[:, table.unread_ages] += table.unread[..., None] * ratio(unread, unread.sum(axis=-1, keepdims=True))

    def by_band(values: Floats) -> Floats:
        return values.transpose(0, 2, 1).reshape(-1, table.ages.size)

    low, high = (np.repeat(edge, len(rates), axis=0) for edge in (table.by_age.low, table.by_age.high))
    bands = by_age_alone(table, ClaimAges(by_band(failures), low, high), by_band(table.exposure @ member))
    likelihood, enough = ScaleLikelihood(bands, ["age_only"]), bands.claims >= MINIMUM.failures_in_a_band
    start = np.zeros((len(enough), 1, 2))
    start[:, 0, 0] = np.repeat(np.log(blend.shape), len(rates))
    lower, upper = (np.where(enough[:, None, None], [bound, 0], start) for bound in LOG_SHAPES)
    optimum = maximise(likelihood, start, lower, upper)
    shape = np.where(optimum.converged & optimum.free[..., 0], np.exp(optimum.point[..., 0]), np.nan)
    mean_life = weibull_mean(table.ages.oldest * np.exp(-likelihood.level(optimum.point)[0] / shape), shape)
    by_set = (values.reshape(-1, len(rates)) for values in (bands.claims, mean_life, weibull_cv(shape)))
    return ImpactCurves(rates, units @ member, *by_set)
