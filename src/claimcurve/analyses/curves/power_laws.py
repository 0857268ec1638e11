"""The table `power_law_fits`."""

from claimcurve.analyses.curves.mcf import claims_by_mode
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure
from claimcurve.stats.intensity.power_law import Spans, fit_least_squares, fit_likelihood
from claimcurve.stats.nonparametric.mcf import Events
from claimcurve.stats.numerics.arrays import Floats


@step("power_laws", fills=["power_law_fits"], by_cover=True)
def add_power_laws(product: Product, exposure: Exposure, in_cover: Floats | None, findings: Findings) -> None:
    fleet, confidence = product.shown, product.settings.confidence
    spans = None
    for mode, rows in claims_by_mode(fleet):
        with findings.attempt("power_law_fits", mode) as caveats:
            spans = spans or Spans.of(fleet, exposure.effective * (1 if in_cover is None else in_cover))
            events = Events.of(fleet, fleet.by_age, rows)
            fits = {"mle": fit_likelihood(events, spans, confidence)}
            try:
                fits["least_squares"] = fit_least_squares(events, spans, confidence)
            except NotEstimableError as error:
                caveats.append(f"No least-squares fit. {error}")
            if in_cover is None:
                caveats.append("Units past the usage limit still count as at risk, so beta is too low.")
            columns = ("alpha", "beta", "beta_lower", "beta_upper", "scale", "trend")
            figures = {name: [getattr(fit, name) for fit in fits.values()] for name in columns}
            findings.add("power_law_fits", failure_mode=mode, method=list(fits), claims=events.weight.sum(), **figures)
