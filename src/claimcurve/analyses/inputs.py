"""The steps that every other starts from: the product, and its exposure."""

from collections.abc import Callable

from claimcurve.analyses.step import step
from claimcurve.ledger.product import Product
from claimcurve.stats.exposure import Exposure, Gap


@step("product")
def load_product(source: Callable[[], Product]) -> Product:
    return source()


@step("exposure")
def corrected_exposure(product: Product) -> Exposure:
    """Of the modes that are shown, corrected for the reporting lag and for recording gaps."""
    calendar = product.fleet.calendar
    if calendar is None:
        return Exposure(product.shown)
    gaps = [Gap(calendar.step_of(g.first), calendar.step_of(g.last), g.share) for g in product.settings.recording_gaps]
    older = product.usable_forerunner
    return Exposure(product.shown, gaps, corrected_exposure(older).reported if older else None, product.lent_delay)
