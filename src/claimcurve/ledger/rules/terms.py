"""The settings as tables: each product's limits and dates, its rules for claims, and its costs by mode."""

import math
import re
from dataclasses import astuple, dataclass
from datetime import date

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import set_variables
from claimcurve.errors import UsageError
from claimcurve.ingest.parsing import Parsed
from claimcurve.ingest.standing import currency_of
from claimcurve.ledger.rules.inputs import create_table
from claimcurve.ledger.rules.statuses import meaning_of
from claimcurve.settings import Settings
from claimcurve.settings.durations import days_in
from claimcurve.settings.sections import Warranty
from claimcurve.stats.labels import UNSPECIFIED, folded

AGE_UNITS = {"claims": "days", "dated": "days", "nevada": "months"}


@dataclass(frozen=True)
class Terms:
    product_no: int
    product: str
    layout: str
    as_of: date | None
    observed_from: date | None
    age_unit: str | None
    age_limit: float | None
    usage_limit: float | None
    confidence: float
    rate_window: int
    steps_per_year: float | None
    currency: str | None
    usage_unit: str | None


def load_terms(connection: Connection, settings: Settings, as_of: date | None, files: list[Parsed]) -> list[Terms]:
    """The tables `terms`, `stated_covers` and `mode_costs`. The `files` may tell the units of money and of usage."""
    products = connection.execute("""
        select product_no, product, layout, last_day(max(end_date) filter (where row_status is null))
        from product_layouts left join nevada_versions using (product)
        group by all order by product_no
    """).fetchall()
    named = connection.execute(
        "select product, min(age_unit) from event_versions join parts using (part) where row_status is null"
        " group by product having count(distinct age_unit) = 1"
    ).fetchall()
    units = dict(named)
    measures = {part.measures["usage"] for each in files for part in each.parts if "usage" in part.measures}
    currency, measure = currency_of(settings, files), measures.pop() if len(measures) == 1 else None
    terms = []
    for product_no, product, layout, chart_end in products:
        own = settings.for_product(product)
        age_unit = AGE_UNITS.get(layout, own.age_unit or units.get(product))
        own_as_of = min(as_of, chart_end) if layout == "nevada" and as_of and chart_end else as_of
        age_limit, usage_limit = _limits(product, own.warranty, age_unit)
        terms.append(
            Terms(
                product_no,
                product,
                layout,
                as_of=None if layout == "events" else own_as_of,
                observed_from=own.observed_from,
                age_unit=age_unit,
                age_limit=age_limit,
                usage_limit=usage_limit,
                confidence=own.confidence,
                rate_window=own.rate_window,
                steps_per_year=365.25 / length if (length := days_in(age_unit)) else None,
                currency=currency,
                usage_unit=own.usage_unit or measure,
            )
        )
    types = (int, str, str, date, date, str, float, float, float, int, float, str, str)
    create_table(connection, "terms", dict(zip(Terms.__annotations__, types, strict=True)), map(astuple, terms))

    covers = [
        (each.product_no, mode, *(None if math.isnan(limit) else limit for limit in own.resolved(each.age_unit, mode)))
        for each in terms
        for mode, own in settings.for_product(each.product).warranty.modes.items()
    ]
    limits = {"age_limit": float, "usage_limit": float}
    create_table(connection, "stated_covers", {"product_no": int, "failure_mode": str} | limits, covers)
    costs = [
        (each.product_no, mode, cost)
        for each in terms
        for mode, cost in {folded(m): c for m, c in settings.for_product(each.product).mode_costs.items()}.items()
    ]
    create_table(connection, "mode_costs", {"product_no": int, "failure_mode": str, "cost": float}, costs)
    dated = [each.product for each in terms if each.layout == "dated"]
    set_variables(connection, sole_product=dated[0] if len(dated) == 1 else UNSPECIFIED)
    return terms


def load_claim_rules(connection: Connection, settings: Settings, terms: list[Terms], columns: list[str]) -> list[str]:
    """The table `claim_rules`. Returns the columns of the claims that the rules look at."""
    owners = [(-1, settings.claims), *((each.product_no, settings.for_product(each.product).claims) for each in terms)]
    statuses = connection.execute("select distinct lower(status) from claim_rows where status is not null").fetchall()
    meanings: dict[str, list[tuple[str, str, str]]] = {}
    rules = set()
    for product_no, claims in owners:
        if (key := claims.model_dump_json()) not in meanings:
            meanings[key] = [(effect, "status", text) for (text,) in statuses if (effect := meaning_of(text, claims))]
        listed = [("exclude", *each) for each in claims.exclude.items()]
        listed += [(kind, "claim_type", values) for kind, values in claims.types]
        rules |= {(product_no, *rule) for rule in meanings[key]} | {
            (product_no, effect, column, value.strip().lower())
            for effect, name, values in listed
            if (column := column_named(name, columns))
            for value in values
        }
    create_table(connection, "claim_rules", {"product_no": int, "effect": str, "column_name": str, "value": str}, rules)
    return sorted({column for _, effect, column, _ in rules if effect == "exclude"})


def column_named(key: str, columns: list[str]) -> str | None:
    """The column that a setting means, whatever its case and punctuation, with or without x_."""
    bare = {_bare(column.removeprefix("x_")): column for column in reversed(columns)}
    return key if key in columns else bare.get(_bare(key)) or bare.get(_bare(key.removeprefix("x_")))


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _limits(product: str, warranty: Warranty, age_unit: str | None) -> list[float | None]:
    """Of age and of usage. Every other limit of the warranty must have a meaning in this unit of age too."""
    try:
        limits = warranty.resolved(age_unit)
        warranty.contract(age_unit)
        for alternative in warranty.alternatives:
            alternative.resolved(age_unit)
        return [None if math.isinf(limit) else limit for limit in limits]
    except UsageError as error:
        raise UsageError(f"claimcurve.toml, for the product {product}: {error}") from None
