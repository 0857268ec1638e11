"""The table `recovery_forecast`."""

import numpy as np

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast.mode_settings import forecast_places
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.accounts.cents import cents
from claimcurve.stats.accounts.recoveries import fit_recoveries
from claimcurve.stats.forecast.projection import Projection
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import ratio, with_total
from claimcurve.stats.numerics.intervals import critical_value


@step("recoveries", fills=["recovery_forecast"])
def add_recoveries(product: Product, outlook: Projection, findings: Findings) -> None:
    fleet, confidence = product.whole, product.settings.confidence
    if fleet.claims.recovered is None or outlook.cost is None:
        raise NotEstimableError('No line of a claim has a line_type such as "supplier recovery".')
    mode = forecast_places(product, outlook.modes)[fleet.claims.mode]
    found, cost = fit_recoveries(fleet, fleet.claims.recovered, mode, len(outlook.modes)), outlook.cost[:-1, -1]
    to_recover = cents(found.outstanding + found.rate * cost.mean)
    of_rate = critical_value(confidence) * ratio(found.rate_error, found.rate) * to_recover
    below, above = (
        np.sqrt(with_total(of_rate**2 + np.square(found.rate * (bound - cost.mean))))
        for bound in cost.bounds(confidence)
    )
    findings.add(
        "recovery_forecast",
        failure_mode=[*outlook.modes, ALL],
        recovered=cents(with_total(cents(found.recovered))),
        recovery_rate=np.append(found.rate, ratio(found.rate @ cost.mean, cost.mean.sum(), np.nan)),
        to_recover=cents(with_total(to_recover)),
        to_recover_lower=cents(np.maximum(with_total(to_recover) - below, 0)),
        to_recover_upper=cents(with_total(to_recover) + above),
    )
