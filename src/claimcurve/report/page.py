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
from claimcurve.report.evidence import claims_of, described_alerts
from claimcurve.report.formats import FILTERS
from claimcurve.report.investigations import packed_investigations
from claimcurve.report.library import chart_library
from claimcurve.report.linking import linked_script
from claimcurve.report.listings import packed_listings
from claimcurve.report.overview import overview, rows_set_aside
from claimcurve.report.payloads import MOST_BYTES, packed_products
from claimcurve.report.segments import packed_segments
from claimcurve.report.stock import stock_section
from claimcurve.results.older import as_current
from claimcurve.results.privacy import shareable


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
    live: str | None = None,
) -> str:
    """`changes` are those since the last refresh, in words. With `product`, only that one gets charts.

    `live` names the version of the results, where a server stands behind the page to answer for slices of them.
    """
    with as_current(connection), shareable(connection):
        catalogue = make_catalogue(connection, product)
        alerts = described_alerts(connection)
        payloads = packed_products(connection, catalogue, alerts)
        drawn = [each["product"] for each in catalogue.products if each["place"] in payloads]
        for alert in alerts:
            alert["shown_in"] = next((name for name in drawn if name in alert["holders"]), None)
        charted = [alert for alert in alerts if alert["shown_in"]]
        findings = overview(connection, alerts, new_alerts)
        listings = claims_of(connection, charted) | rows_set_aside(connection)
        packed = {f"product-{place}": text for place, text in payloads.items()}
        packed |= {"segments-data": segments} if (segments := packed_segments(connection)) else {}
        packed |= {"faults-data": faults} if (faults := packed_investigations(connection)) else {}
        packed |= packed_listings(connection, listings, MOST_BYTES - sum(map(len, packed.values())))
        stock = stock_section(connection)
    code = [*([chart_library(cache)] if catalogue.products else []), linked_script()]
    scripts = [f'(() => {{\n"use strict";\n{each}\n}})();' for each in code]
    currency = next((each["currency"] for each in catalogue.products), None)
    page = _templates().get_template("page.html")
    return page.render(
        **findings,
        changes=changes,
        currency=f" {currency}" if currency else "",
        catalogue=catalogue,
        payloads=payloads,
        packed=packed,
        stock=stock,
        live=live,
        styles=_styles(),
        scripts=scripts,
        policy=_security_policy(scripts, bool(live)),
        version=__version__,
    )


def product_page(connection: Connection, product: str, colours: dict[str, str]) -> dict[str, str]:
    """One product's part of the page, for a live one to ask for. A mode keeps its colour in `colours` if it can."""
    with shareable(connection):
        catalogue = make_catalogue(connection, product, colours)
        alerts = described_alerts(connection)
        [payload] = packed_products(connection, catalogue, alerts).values()
        return {"product": payload} | packed_listings(connection, claims_of(connection, alerts), MOST_BYTES // 8)


def _styles() -> str:
    files = resources.files("claimcurve.report") / "styles"
    return "\n".join(
        (files / f"{name}.css").read_text(encoding="utf-8") for name in ("page", "charts", "explore", "print")
    )


def _security_policy(scripts: list[str], is_live: bool) -> str:
    """No script but these, and no request but a live page's to its own server. Vega needs `unsafe-eval`."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(["'unsafe-eval'", *(f"'sha256-{digest}'" for digest in digests)])
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    ) + "; connect-src 'self'" * is_live


def compile_templates() -> None:
    for name in _templates().list_templates():
        _templates().get_template(name)


@cache
def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("claimcurve.report"), autoescape=True, undefined=StrictUndefined)
    templates.filters.update(FILTERS)
    return templates
