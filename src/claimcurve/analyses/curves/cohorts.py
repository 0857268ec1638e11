"""The table `cohort_rates`."""

import numpy as np

from claimcurve.analyses.curves.groups import commonest_modes
from claimcurve.analyses.findings import Findings, bounded
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.labels import ALL
from claimcurve.stats.nonparametric.cohorts import Cohorts, cohort_rates
from claimcurve.stats.nonparametric.running_rates import Running
from claimcurve.stats.numerics.arrays import Floats, with_total


@step("cohorts")
def production_cohorts(exposure: Exposure) -> Cohorts:
    return Cohorts.of(exposure)


@step("cohort_rates", fills=["cohort_rates"], by_cover=True)
def add_cohort_rates(product: Product, cohorts: Cohorts, findings: Findings, caveats: list[str]) -> None:
    fleet = commonest_modes(product, caveats)
    rates = cohort_rates(cohorts, fleet)
    cohort, month = np.nonzero(rates.at_risk > 0)
    if not len(cohort):
        raise NotEstimableError("No unit with a production_date has been in service for a whole month.")
    names = np.array([*fleet.modes, ALL], dtype=object)

    def rows(by_mode: Floats) -> Floats:
        return with_total(by_mode[:, cohort, month]).ravel()

    per_unit = Running(*(each[:, cohort, month].ravel() for each in rates.running))
    findings.add(
        "cohort_rates",
        failure_mode=np.repeat(names, len(cohort)),
        production_month=np.tile(cohorts.months[cohort].astype("datetime64[M]"), len(names)),
        months_in_service=np.tile(month + 1, len(names)),
        at_risk=np.tile(rates.at_risk[cohort, month], len(names)),
        observed_share=np.tile(rates.observed_share[cohort, month], len(names)),
        **bounded("claims_per_1000", 1000 * np.array([per_unit.mean, *per_unit.bounds(product.settings.confidence)])),
        cost_per_unit=rows(rates.cost_per_unit) if fleet.has_costs else np.nan,
        claims=rows(rates.claims),
        claims_per_1000_se=1000 * np.sqrt(rows(rates.variance)),
    )
    if undated := fleet.units.weight @ (cohorts.label == len(cohorts.months)):
        caveats.append(f"{undated:,.0f} units with no production_date are left out.")
