"""Writes the report: one file that holds its data, styles and scripts, and may fetch nothing."""

import base64
import hashlib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection
from jinja2 import Environment, PackageLoader, StrictUndefined

from claimcurve import __version__
from claimcurve.db.reading import reading
from claimcurve.report.catalogue import make_catalogue
from claimcurve.report.evidence import alerts_with_claims
from claimcurve.report.formats import FILTERS
from claimcurve.report.library import chart_library
from claimcurve.report.linking import linked_script
from claimcurve.report.overview import overview
from claimcurve.report.payloads import packed_products
from claimcurve.report.stock import stock_section
from claimcurve.results.older import as_current


def write_report(
    database: Path, target: Path, new_alerts: list[dict[str, Any]], cache: Path, changes: list[str] | None = None
) -> None:
    """`new_alerts` are the rows of `alerts` that the previous results lacked. `cache` keeps the chart library."""
    with reading(database) as connection:
        target.write_bytes(report_page(connection, new_alerts, cache, changes).encode())


def report_page(
    connection: Connection,
    new_alerts: list[dict[str, Any]],
    cache: Path | None,
    changes: list[str] | None = None,
    product: str | None = None,
) -> str:
    """`changes` are those since the last refresh, in words. With `product`, only that one gets charts."""
    with as_current(connection):
        catalogue = make_catalogue(connection, product)
        alerts = alerts_with_claims(connection)
        findings = overview(connection, alerts, new_alerts)
        payloads = packed_products(connection, catalogue, alerts)
        stock = stock_section(connection)
    code = [*([chart_library(cache)] if payloads else []), linked_script()]
    scripts = [f'(() => {{\n"use strict";\n{each}\n}})();' for each in code]
    currency = next((each["currency"] for each in catalogue.products), None)
    page = _templates().get_template("page.html")
    return page.render(
        **findings,
        changes=changes,
        currency=f" {currency}" if currency else "",
        catalogue=catalogue,
        payloads=payloads,
        stock=stock,
        styles=_styles(),
        scripts=scripts,
        policy=_security_policy(scripts),
        version=__version__,
    )


def _styles() -> str:
    files = resources.files("claimcurve.report") / "styles"
    return "\n".join((files / f"{name}.css").read_text(encoding="utf-8") for name in ("page", "charts", "print"))


def _security_policy(scripts: list[str]) -> str:
    """No request of any kind, and no script but these. Vega compiles its own expressions, hence `unsafe-eval`."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(["'unsafe-eval'", *(f"'sha256-{digest}'" for digest in digests)])
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )


def compile_templates() -> None:
    for name in _templates().list_templates():
        _templates().get_template(name)


@cache
def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("claimcurve.report"), autoescape=True, undefined=StrictUndefined)
    templates.filters.update(FILTERS)
    return templates
