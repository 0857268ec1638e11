"""The table `spares_plan`, which adds up every product's `spares_demand`."""

import numpy as np
import polars as pl
import pyarrow as pa

from claimcurve.analyses.findings import Findings, bounded, no_rows
from claimcurve.analyses.spares.demand import SPANS
from claimcurve.analyses.wording import some_of
from claimcurve.schema import TABLES
from claimcurve.stats.constants.priors import SPARES
from claimcurve.stats.forecast.projection import Predicted
from claimcurve.stats.labels import ALL
from claimcurve.stats.numerics.arrays import ratio
from claimcurve.stats.spares.stock import stock_for

_PREFIXES, _QUANTITIES = ("lead_time", "remaining"), ("stock", "last_time_buy")


def spares_plan(demand: pa.Table, service_level: float, confidence: float) -> pa.Table:
    """One name is one part, in whichever product."""
    if not len(demand):
        return no_rows("spares_plan")
    sd, alike = pl.col("parameter_sd"), SPARES.product_correlation
    sums = (
        pl.DataFrame(demand)
        .sort("product")
        .group_by("failure_mode", "region", "span")
        .agg(
            pl.sum("demand", "extrapolated"),
            process=(pl.col("process_sd") ** 2).sum(),
            sd=(alike * sd.sum() ** 2 + (1 - alike) * (sd**2).sum()).sqrt(),
        )
        .sort("failure_mode", "region")
    )
    plan = sums.filter(span=SPANS[0]).select("failure_mode", "region", service_level=service_level)
    for span, prefix, quantity in zip(SPANS, _PREFIXES, _QUANTITIES, strict=True):
        mean, beyond, process, error = sums.filter(span=span).select(pl.selectors.float()).to_numpy().T
        total = Predicted(mean, process, ratio(error, mean), is_count=True)
        plan = plan.with_columns(
            **bounded(f"{prefix}_demand", (mean, *total.bounds(confidence))),
            **{quantity: stock_for(total, service_level)},
            **{f"{prefix}_extrapolated_share": np.minimum(ratio(beyond, mean), 1)},
        )
    return plan.select(TABLES["spares_plan"].column_names).to_arrow()


def products_left_out(status: pa.Table) -> pa.Table:
    """A warning where the plan has some products and lacks others, whose parts it then stocks too thinly."""
    tried, findings = pl.DataFrame(status).filter(analysis="spares_plan"), Findings(ALL)
    lacking = sorted(tried.filter(pl.col("status") != "ok")["product"])
    if 0 < len(lacking) < len(tried):
        names = some_of(lacking)
        findings.warn(
            f"spares_plan lacks the demand of {len(lacking)} of {len(tried)} products ({names}), so its stock may be "
            "too low. analysis_status says why each has no forecast."
        )
    return findings.tables().get("warnings", no_rows("warnings"))
