"""Decides which products and modes the report draws, and how finely."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import quoted_text, render
from claimcurve.errors import UsageError
from claimcurve.report.colours import PALETTE, assign_colours
from claimcurve.results.headlines import DEFECTS, MODES, TRENDS
from claimcurve.results.recommendations import in_words

Row = dict[str, Any]
MOST_PRODUCTS = 250


@dataclass(frozen=True)
class Detail:
    """The more products share the file, the less of it each one gets."""

    curve_points: int
    failures: int
    cohort_months: int
    life_points: int
    by_mode: bool  # whether cohorts and groups come for each drawn mode, or only for all together

    @classmethod
    def for_products(cls, count: int) -> "Detail":
        share = min(1, 12 / max(count, 1))
        few = count <= 24
        curve_points, failures = max(48, round(360 * share)), max(150, round(1500 * share))
        return cls(curve_points, failures, cohort_months=40 if few else 12, life_points=60 if few else 15, by_mode=few)


@dataclass(frozen=True)
class Catalogue:
    products: list[Row]  # by `place`: the one with most claims first
    colours: dict[str, dict[str, str]]  # by product and drawn mode, the commonest mode first
    advice: dict[str, list[str]]  # by product, its recommendations in words

    @property
    def charted(self) -> list[Row]:
        return [product for product in self.products if product["is_charted"]]

    @cached_property
    def by_name(self) -> dict[str, Row]:
        return {product["product"]: product for product in self.products}


def make_catalogue(connection: Connection, only: str | None = None, usual: dict[str, str] | None = None) -> Catalogue:
    """Also leaves the temporary tables drawn and report_…, on which later queries build.

    `usual` are colours that modes have already.
    """
    if only is not None and not connection.execute("from products where product = ?", [only]).fetchall():
        raise UsageError(f"There is no product {only!r}. The table products lists them.")
    queries = {
        "report_products": render("report/products", most=MOST_PRODUCTS, only=only and quoted_text(only)),
        "report_modes": render("report/modes", most=len(PALETTE), modes=MODES, trends=TRENDS, defects=DEFECTS),
        "drawn": render("report/drawn"),
        "report_systems": render("report/systems", most=len(PALETTE)),
    }
    for table, query in queries.items():
        connection.execute(f"create or replace temporary table {table} as {query}")
    drawn = connection.execute("""
        select product, list(failure_mode order by series) from drawn where series > 0
        group by product, place order by place
    """).fetchall()
    advice = defaultdict(list)
    for row in records(connection, "from recommendations join products using (product) order by rank"):
        advice[row["product"]].append(in_words(row, row["currency"]))
    products = records(connection, "from report_products order by place")
    return Catalogue(products, assign_colours(dict(drawn), usual or {}), advice)
