"""Every analysis of a product, in the order in which they build on each other."""

from claimcurve.analyses.curves import add_curves, add_power_laws
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.models import add_models
from claimcurve.analyses.outlook import add_outlook
from claimcurve.analyses.policies import add_policies
from claimcurve.analyses.product import Product
from claimcurve.stats.product_model import ProductModel


def analyse(product: Product) -> Findings:
    findings = Findings(product.name)
    fitted = add_models(product, findings)
    add_curves(product, fitted.in_cover, findings)
    add_power_laws(product, fitted.in_cover, findings)
    add_outlook(product, fitted, findings)
    add_policies(fitted.model or ProductModel(), product.settings, product.age_unit, findings)
    return findings
