"""Prices and optimises a stated model, or a workspace's fitted one with a scenario laid over it."""

import difflib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from claimcurve.analyses.checks import check_rows
from claimcurve.analyses.findings import Findings
from claimcurve.analyses.models.expected_cost import price_warranties
from claimcurve.analyses.models.product_model import model_from_json, unit_under
from claimcurve.analyses.policies.families import add_policies, check_policies, without_data
from claimcurve.errors import NotEstimableError, UsageError
from claimcurve.readers.parts.numbers import PartNumbers
from claimcurve.results.recommendations import ranked
from claimcurve.settings import ProductSettings, load_settings
from claimcurve.settings.durations import days_in
from claimcurve.settings.loading import overlay, read_toml, validate
from claimcurve.settings.renumbering import Latest, rekeyed, renumbered
from claimcurve.settings.scenario import MODEL_SECTIONS, Scenario
from claimcurve.stats.labels import ALL, UNSPECIFIED
from claimcurve.stats.model.product_model import ModeModel, ProductModel

Document = dict[str, Any]

_USED_KEYS = {"age_unit", "usage_unit", "confidence", "warranty", "usage_rate", "policy", *MODEL_SECTIONS}
_PRODUCTS_NAMED = 12


@dataclass(frozen=True)
class _Base:
    """What the scenario is laid over."""

    product: str
    age_unit: str | None
    model: ProductModel
    settings: Document
    latest: Latest = str  # the mode of a part's number


def what_if(scenario: Path, workspace: Path | None = None, product: str | None = None) -> dict[str, pa.Table]:
    """The result tables that have rows. A mistake in the call or the scenario raises `UsageError`."""
    if workspace is None and product is not None:
        raise UsageError("--product names a product of a workspace, so it needs --workspace too.")
    document = read_toml(scenario)
    base = _Base(UNSPECIFIED, None, ProductModel(), {}) if workspace is None else _fitted(workspace, product)
    own = _for_product(document, base.product)
    own = _with_latest_covers(own, base.latest)
    laid = _laid_over(_with_latest_covers(base.settings, base.latest), own)
    settings = renumbered(validate(Scenario, laid, scenario.name), base.latest)
    age_unit = _age_unit(base, own, settings)
    check_policies(settings, age_unit, own.get("policy", {}))
    model = _with_stated_parts(base.model, own, settings, age_unit)
    if model == ProductModel() and workspace is not None:
        raise UsageError(
            f"{base.product} has no fitted model; the table analysis_status says why. State one in {scenario.name}."
        )

    findings = Findings(base.product)
    age_limit, usage_limit = settings.warranty.resolved(age_unit)
    findings.add("products", age_unit=age_unit, age_limit=age_limit, usage_limit=usage_limit)
    for message in _warnings(base, document, own):
        findings.warn(message)
    priced = without_data(model) if "intensity" in own else model
    with suppress(NotEstimableError):  # a limit that cannot be put in age units is the caller's error
        unit_under(ProductModel(), settings.warranty, age_unit)
    with findings.attempt("expected_cost") as caveats:
        unit = unit_under(priced, settings.warranty, age_unit)
        caveats += price_warranties(priced, unit, settings.confidence, findings)
    add_policies(model, settings, age_unit, findings, stated=own)
    tables = findings.tables()
    check_rows(tables)
    return ranked(tables)


def _fitted(folder: Path, product: str | None) -> _Base:
    # A stated model has no use for these, and they take a while to load.
    from claimcurve.db.reading import reading
    from claimcurve.store.workspace import Workspace

    workspace = Workspace.at(folder)
    with reading(workspace.database) as results:
        tables = set(results.execute("SHOW TABLES").fetchall())
        if not {("products",), ("fitted_models",)} <= tables:
            raise UsageError(f"{workspace.database} holds no fitted models. `claimcurve run --force` rebuilds it.")
        age_units = dict(results.execute("SELECT product, age_unit FROM products ORDER BY product").fetchall())
        product = _chosen(product, list(age_units))
        found = results.execute("FROM fitted_models WHERE product = ?", [product])
        fit = dict(zip((column[0] for column in found.description), found.fetchone() or (), strict=False))
        modes = dict(results.execute("SELECT part, failure_mode FROM parts").fetchall()) if ("parts",) in tables else {}
    load_settings(workspace.settings_file)  # so that a fault there is not blamed on the scenario
    settings = _for_product(read_toml(workspace.settings_file), product) if workspace.settings_file.exists() else {}
    if fit.get("warranty"):  # the terms now being sold, which [warranty] alone does not tell
        settings["warranty"] = json.loads(fit["warranty"])
    model, numbers = model_from_json(fit["model"]) if fit else ProductModel(), PartNumbers(modes)
    return _Base(product, age_units[product], model, settings, lambda name: modes.get(numbers.find(name), name))


def _with_latest_covers(document: Document, latest: Latest) -> Document:
    """So that the scenario's cover for a part takes the place of the workspace's, whichever numbers they name."""
    warranty = document.get("warranty")
    if not (isinstance(warranty, Mapping) and isinstance(warranty.get("modes"), Mapping)):
        return document
    return document | {"warranty": {**warranty, "modes": rekeyed(warranty["modes"], latest, "warranty.modes")}}


def _chosen(product: str | None, products: list[str]) -> str:
    if product in products:
        return product
    if product is None and len(products) == 1:
        return products[0]
    if not products:
        raise UsageError("The workspace's results hold no product. Put its files in inbox/, then `claimcurve run`.")
    nearest = difflib.get_close_matches(product, products, _PRODUCTS_NAMED, 0) if product else products
    named = ", ".join(nearest[:_PRODUCTS_NAMED]) + (", …" if len(products) > _PRODUCTS_NAMED else "")
    fault = "has several products" if product is None else f"has no product named {product!r}"
    raise UsageError(f"The workspace {fault}. Give --product one of: {named}.")


def _for_product(document: Document, product: str) -> Document:
    """The document with one product's keys laid over the shared ones; as it is, to be refused, if they are no table."""
    shared = dict(document)
    products = shared.pop("products", {})
    own = products.get(product, {}) if isinstance(products, Mapping) else None
    return overlay(shared, own) if isinstance(own, Mapping) else document


def _laid_over(settings: Document, scenario: Document) -> Document:
    merged = overlay({key: value for key, value in settings.items() if key in ProductSettings.model_fields}, scenario)
    own = scenario.get("policy")
    own = own.get("servicing") if isinstance(own, Mapping) else None
    # Repairs have one price: the scenario's way of stating it takes the place of the workspace's.
    for stated, other in (("prorated", "repair_cost"), ("repair_cost", "prorated")):
        if isinstance(own, Mapping) and stated in own and other not in own:
            merged["policy"]["servicing"].pop(other, None)
    return merged


def _age_unit(base: _Base, own: Document, settings: Scenario) -> str | None:
    stated = own.get("age_unit")
    if base.age_unit and stated and (days_in(stated) or stated) != (days_in(base.age_unit) or base.age_unit):
        raise UsageError(
            f'age_unit = "{stated}" does not fit {base.product}, whose model is in {base.age_unit}. Leave the key '
            'out, and write durations as text, such as "5 years".'
        )
    return base.age_unit or settings.age_unit


def _with_stated_parts(model: ProductModel, own: Document, scenario: Scenario, age_unit: str | None) -> ProductModel:
    if scenario.usage_rate and ("usage_rate" in own or model.usage_rate is None):
        exact = (None,) * len(model.shared_errors)
        model = replace(model, usage_rate=scenario.usage_rate.resolved(), shared_errors=exact)
    if scenario.intensity:
        mode = ModeModel(ALL, scenario.intensity.resolved(), scenario.intensity.cost_per_claim)
        model = replace(model, modes=(mode,), overall=mode, shared_errors=(), curves=(), rows=())
    if scenario.lifetime:
        model = replace(model, lifetime=scenario.lifetime.resolved(age_unit, "lifetime"))
    if scenario.time_scale:
        model = replace(model, time_scales=tuple(section.resolved() for section in scenario.time_scale))
    return model


def _warnings(base: _Base, document: Document, own: Document) -> list[str]:
    """Of what the scenario says, but does not do."""
    messages = []
    unused = [key for key in own if key not in _USED_KEYS]
    if document.get("products") and base.product not in document["products"]:
        unused.append("products")
    if unused:
        messages.append(f"what-if refits nothing, so these keys of the scenario change nothing: {', '.join(unused)}.")
    if base.model.modes and "intensity" in own and "cost_per_claim" not in own["intensity"]:
        messages.append("[intensity] takes the place of the fitted modes and their costs, so each claim costs 1.")
    if base.model.observed_usage_limit and "usage_rate" in own and "intensity" not in own:
        messages.append(
            "The intensity was fitted with no usage rates, so it already falls as heavy users leave cover, and "
            "[usage_rate] takes them out again: the costs are too low. Put [usage_rate] in claimcurve.toml and refresh."
        )
    return messages
