"""The families of policies, from a fitted or a stated model."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from claimcurve.analyses.findings import Findings
from claimcurve.analyses.models.product_model import unit_under, with_curves
from claimcurve.analyses.policies.burn_in import add_burn_in
from claimcurve.analyses.policies.context import PolicyContext
from claimcurve.analyses.policies.contracts import add_contracts
from claimcurve.analyses.policies.equal_risk import add_equal_risk
from claimcurve.analyses.policies.part_servicing import add_part_servicing
from claimcurve.analyses.policies.pro_rata import add_pro_rata
from claimcurve.analyses.policies.servicing import add_servicing
from claimcurve.analyses.policies.shapes import add_shapes
from claimcurve.analyses.step import step
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.ledger.product import Product
from claimcurve.policies.unit.model import UnitModel
from claimcurve.policies.unit.sources import Part
from claimcurve.settings import ProductSettings
from claimcurve.settings.policy import PolicySections
from claimcurve.stats.failure.failure_model import FailureModel
from claimcurve.stats.labels import folded
from claimcurve.stats.model.fleet_fit import FleetFit
from claimcurve.stats.model.product_model import ProductModel


@dataclass(frozen=True)
class _Family:
    add: Callable[[PolicyContext], None]
    tables: tuple[str, ...]
    part: Part  # of a scenario, that it takes before any other
    adds_to: tuple[str, ...] = ("recommendations",)


_OF_PARTS = "part_servicing"
_FAMILIES = {
    "equal_risk": _Family(add_equal_risk, ("policy_equal_risk",), "time_scale"),
    "pro_rata": _Family(
        add_pro_rata, ("policy_pro_rata", "profit_by_offer"), "lifetime", ("demand_fits", "recommendations")
    ),
    "servicing": _Family(add_servicing, ("policy_servicing", "cost_by_window"), "intensity"),
    _OF_PARTS: _Family(add_part_servicing, ("policy_part_servicing",), "intensity"),
    "burn_in": _Family(add_burn_in, ("policy_burn_in", "cost_by_burn_in"), "lifetime"),
    "shapes": _Family(add_shapes, ("warranty_shapes", "equal_cost_limits", "cost_by_limits"), "intensity", ()),
    "contracts": _Family(add_contracts, ("contract_prices",), "intensity", ()),
}
_ONLY_IF_ASKED = ("shapes", "contracts")  # of a scenario with no fleet behind it


def _solve(name: str, context: PolicyContext) -> None:
    try:
        _FAMILIES[name].add(context)
    except (NotEstimableError, UsageError) as error:
        # Whoever set a policy's keys expects an answer, and should not have to look for why there is none.
        if name in context.settings.policy.asked and name != _OF_PARTS:  # which warns part by part
            context.findings.warn(f"policy.{name} has no answer. {error}")
        raise NotEstimableError(str(error)) from error


def _context(
    name: str, model: ProductModel, settings: ProductSettings, age_unit: str | None, findings: Findings
) -> PolicyContext:
    """A policy whose keys are set takes the intensity where its own part is missing."""
    is_asked, part = name in settings.policy.asked, _FAMILIES[name].part
    parts: list[Part] = [part, "intensity"] if is_asked else [part]
    source = partial(unit_under, model, settings.warranty, age_unit, parts)
    return PolicyContext(model, source, settings, age_unit, findings, is_asked=is_asked)


def _declare(name: str) -> None:
    @step(name, fills=_FAMILIES[name].tables, adds_to=_FAMILIES[name].adds_to)
    def solve(
        product: Product,
        product_model: ProductModel,
        policy: PolicySections,
        findings: Findings,
        caveats: list[str],
        unit_model: UnitModel | None = None,
    ) -> bool:
        """Whether it was asked for."""
        settings = product.settings.model_copy(update={"policy": policy})
        context = _context(name, product_model, settings, product.age_unit, findings)
        _solve(name, replace(context, caveats=caveats, source=(lambda: unit_model) if unit_model else context.source))
        return context.is_asked


for _name in _FAMILIES:
    if _name != _OF_PARTS:
        _declare(_name)


@step(_OF_PARTS, fills=_FAMILIES[_OF_PARTS].tables, adds_to=_FAMILIES[_OF_PARTS].adds_to)
def solve_for_parts(
    product: Product,
    product_model: ProductModel,
    policy: PolicySections,
    findings: Findings,
    caveats: list[str],
    failure_model: FailureModel | None = None,
    intensities: FleetFit | None = None,
) -> bool:
    """A part that the tables pool with others gets its own curve from the failure model."""
    wanted = set(map(folded, policy.servicing.modes))
    pooled = [name for name in product.whole.modes if folded(name) in wanted and name not in product_model.rows]
    if pooled and failure_model and product_model.curves:
        product_model = with_curves(product_model, failure_model.with_rows(pooled), intensities)
    settings = product.settings.model_copy(update={"policy": policy})
    context = replace(_context(_OF_PARTS, product_model, settings, product.age_unit, findings), caveats=caveats)
    known = set(map(folded, product.whole.modes))
    _solve(_OF_PARTS, replace(context, absent=[name for name in policy.servicing.modes if folded(name) not in known]))
    return context.is_asked


@step("recommendations", fills=["recommendations"])
def account_for_advice(
    servicing: bool | None = None,
    part_servicing: bool | None = None,
    burn_in: bool | None = None,
    pro_rata: bool | None = None,
    equal_risk: bool | None = None,
) -> None:
    """Each family adds its own row, so this gives only the table's status."""
    if not (servicing or part_servicing or burn_in or pro_rata or equal_risk):
        raise NotEstimableError(
            "No decision was weighed: that takes a policy whose keys are set, and that has an answer."
        )


def add_policies(
    model: ProductModel,
    settings: ProductSettings,
    age_unit: str | None,
    findings: Findings,
    stated: Collection[str] = (),
) -> None:
    """Each family, for a scenario. `stated` names its sections that took the place of parts of a fitted model."""
    for name, family in _FAMILIES.items():
        context = _context(name, without_data(model) if family.part in stated else model, settings, age_unit, findings)
        if name in _ONLY_IF_ASKED and context.model.oldest_age is None and not context.is_asked:
            continue
        with findings.attempt(family.tables) as caveats:
            _solve(name, replace(context, caveats=caveats, is_asked=context.is_asked or family.part in stated))


def check_policies(settings: ProductSettings, age_unit: str | None, names: Collection[str] = tuple(_FAMILIES)) -> None:
    """Raise `UsageError` where a named policy's settings are impossible in this age unit or under this warranty."""
    for name in names:
        with suppress(NotEstimableError):
            _FAMILIES[name].add(_context(name, ProductModel(), settings, age_unit, Findings("")))


def without_data(model: ProductModel) -> ProductModel:
    """The same model as if it were stated, so that no answer counts as reaching past the data."""
    return replace(model, oldest_age=None, highest_usage=None, observed_usage_limit=None)
