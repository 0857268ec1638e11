"""Looks ahead for one product: cohorts, groups and alerts, then the forecast and all that rests on it."""

from functools import cache

from claimcurve.analyses.cohorts import add_alerts, add_cohort_rates
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.forecast import add_forecasts
from claimcurve.analyses.groups import add_groups
from claimcurve.analyses.models import Fitted
from claimcurve.analyses.product import Product
from claimcurve.stats.cohorts import Cohorts


def add_outlook(product: Product, fitted: Fitted, findings: Findings) -> None:
    """Fill the tables of `schema.outlook`. `totals.across_products` finishes the alerts and the reserve."""
    cohorts = cache(lambda: Cohorts.of(product.exposure))
    add_cohort_rates(product, cohorts, findings)
    add_alerts(product, cohorts, findings)
    add_groups(product, findings)
    add_forecasts(product, fitted.model, findings)
