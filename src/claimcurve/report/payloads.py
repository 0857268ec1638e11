"""The data behind each product's charts, packed so that the page unpacks only the product in view."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from duckdb import DuckDBPyConnection as Connection
from pydantic_core import to_json

from claimcurve.db.sqlfiles import render
from claimcurve.report.catalogue import Catalogue, Detail, Row
from claimcurve.report.columns import fetch, shortened, split
from claimcurve.report.curves import thinned_curves
from claimcurve.results.headlines import DEFECTS, FORECAST_RECORD, TRENDS
from claimcurve.stats.constants.signals import SUGGESTIONS
from claimcurve.stats.constants.thresholds import JUDGEMENT
from claimcurve.stats.distributions.distribution import Distribution

MOST_BYTES = 8_000_000  # of the 10 MB that the page may take
_MOST_MODES, _FEW_PARTS = 100, 24
_DENSITY_POINTS = 93

# These small tables go to the page whole, or for the drawn modes, and under their own names.
_BY_PRODUCT = (
    "warranty_reserve",
    "reserve_rollforward",
    "forecast_backtest",
    "usage_rate_fits",
    "policy_equal_risk",
    "policy_pro_rata",
    "policy_servicing",
    "policy_part_servicing",
    "cost_by_window",
    "policy_burn_in",
    "cost_by_burn_in",
    "liabilities",
    "payment_forecast",
    "reserve_changes",
    "campaign_progress",
    "warranty_budget",
    "watch_list",
    "cost_by_limits",
    "warranty_shapes",
    "contract_prices",
    "change_effects",
    "recovery_forecast",
    "disclosure",
    "close_record",
    "unit_accruals",
    "contract_books",
    "contract_buyers",
    "suggestion_accuracy",
)
_BY_MODE = ("power_law_fits", "time_scale_fits", "impact_curves", "expected_cost", "first_failure_fits")
# A saving is a small difference of large costs, a power magnifies its rounding, and the accounts must add up.
_IN_FULL = (
    *("policy_", "power_law_", "warranty_", "reserve_", "liabilities", "payment_", "recovery_", "campaign_"),
    *("disclosure", "close_", "contract_books", "unit_accruals"),
)
# Without [spares], and so with nothing out of warranty, there is one region and no total.
_SPARES_IN_ALL_REGIONS = "spares_forecast where (region = '(all)' or out_of_warranty is null)"
_ALERTS_OF_PRODUCTS = """
    select unnest(coalesce(products::varchar[], [product])) as product, * exclude (product, phrases, typical_notes)
    from alerts
"""
_SUGGESTIONS = f"""
    select row_number() over (partition by product order by count(*) desc, suggested_mode) as rank, product,
        suggested_mode, count(*) as claims, count(*) filter (suggested_chance >= {SUGGESTIONS.sure}) as sure_claims
    from claims where suggested_mode is not null group by product, suggested_mode qualify rank <= {_FEW_PARTS}
"""
_MOST_STEPS = 100_000  # of all curves by age together


def packed_products(connection: Connection, catalogue: Catalogue, alerts: list[Row]) -> dict[int, str]:
    """By `place`, deflated JSON in base 64. A product that would take the page past its size is left out."""
    detail = Detail.for_products(len(catalogue.charted))
    tables = {name: _by_product(connection, name, query) for name, query in _queries(detail).items()}
    curves = thinned_curves(connection, detail.curve_points)
    packed, room = {}, MOST_BYTES
    for product in sorted(catalogue.charted, key=lambda row: row["priority"]):
        name, place = product["product"], product["place"]
        own = {table: parts[place] for table, parts in tables.items() if place in parts}
        payload = {
            "facts": product,
            "colours": list(catalogue.colours.get(name, {}).items()),
            "advice": catalogue.advice.get(name, []),
            "evidence": [alert for alert in alerts if name in alert["holders"]],
            "curves": curves.get(place, {}),
            "tables": own | _usage_density(own),
        }
        text = packed_json(payload)
        if len(text) <= room:
            packed[place], room = text, room - len(text)
    return dict(sorted(packed.items()))


def packed_json(data: Any) -> str:
    return base64.b64encode(zlib.compress(to_json(data, inf_nan_mode="null"), level=3)).decode()


def _queries(detail: Detail) -> dict[str, str]:
    """Each has `place` first, and its other columns in the order by which the page wants the rows."""
    return {
        **{table: _of_products(table) for table in _BY_PRODUCT},
        **{table: _of_modes(table) for table in _BY_MODE},
        "alerts": _of_products(f"({_ALERTS_OF_PRODUCTS})"),
        "claims_by_month": _of_modes("claims_by_month"),
        "suggestions": _of_products(f"({_SUGGESTIONS})"),
        "claim_forecast": _of_modes(
            "(select product, failure_mode, month, columns('^(claims|cost$)') from claim_forecast)"
        ),
        "spares_forecast": _of_modes(f"""(
            select product, failure_mode, month, columns('warranty') from {_SPARES_IN_ALL_REGIONS}
            and (failure_mode = '(all)' or {detail.by_mode})
        )"""),
        "spares_by_part": _of_products(f"""(
            select row_number() over (partition by product order by in_warranty desc, failure_mode) as rank, *,
                count(*) over (partition by product) as mode_count
            from (
                select product, failure_mode, sum(columns('_warranty$')) from (
                    from {_SPARES_IN_ALL_REGIONS}
                    qualify month < min(month) over (partition by product) + interval 1 year
                ) group by all
            ) qualify rank <= {_MOST_MODES if detail.by_mode else _FEW_PARTS}
        )"""),
        "analysis_status": _of_modes("(from analysis_status where reason is not null)"),
        "reporting_delay": _of_products("(from reporting_delay where delay % (1 + delay // 30) = 0)"),
        "modes": _of_products(f"""(
            select rank, * exclude (rank), count(*) over (partition by product) as mode_count
            from report_modes qualify rank <= {_MOST_MODES} or is_drawn
        )"""),
        "steps": _of_modes(f"""(
            select product, failure_mode, risk_sets.age, mcf, mcf_lower, mcf_upper, cost_mcf
            from curve_steps inner join risk_sets using (product, axis, point, cover)
            semi join drawn using (product, failure_mode)
            where axis = 'age' qualify count(*) over () <= {_MOST_STEPS}
        )"""),
        "systems": "select place, level, rank, system, subsystem, group_count, curve_key from report_systems",
        "subsystems": _of_products(f"""(
            select
                row_number() over (partition by product order by sum(quantity) desc, system, subsystem) as rank,
                product, system, subsystem, sum(quantity)::bigint as claims, sum(cost)::double as cost,
                count(distinct failure_mode) as parts, count(*) over (partition by product) as group_count
            from claims semi join report_systems using (product)
            group by product, system, subsystem qualify rank <= {_MOST_MODES}
        )"""),
        "rate_effects": _of_modes("(select * exclude (month_of_year) from rate_effects where kind != 'season')"),
        "risk_factors": _of_products("""(
            select *, count(*) over (partition by product) as factor_count from risk_factors
            qualify row_number() over (partition by product order by p_value, failure_mode, attribute, value) <= 100
                or (product, failure_mode) in (select (product, failure_mode) from drawn)
                and row_number() over (partition by product, failure_mode order by p_value, attribute, value) <= 10
        )"""),
        "claim_audit": _of_products("(from claim_audit where lead is not null)"),
        # Evenly on the paper's scale, which spreads the early failures out.
        "first_failure_curve": _of_modes(f"""(
            select * exclude (rank, size) from (
                select *, row_number() over own as rank, count(*) over (partition by product, failure_mode) as size
                from first_failure_curve window own as (partition by product, failure_mode order by age)
            ) qualify rank = max(rank) over (
                partition by product, failure_mode, ceil({detail.life_points} * (rank / size) ** 0.3)
            )
        )"""),
        "close_runoff": _of_products(
            "(from close_runoff qualify dense_rank() over (partition by product order by as_of desc) <= 4)"
        ),
        "forecast_record": _of_products(f"({FORECAST_RECORD})"),
        "defects": _of_products(f"({DEFECTS})"),
        "trends": _of_modes(f"({TRENDS})"),
        "reported": render("report/reported"),
        "cohorts": render("report/cohorts", months=detail.cohort_months, by_mode=detail.by_mode),
        "by_build": render("report/by_build", by_mode=detail.by_mode, **JUDGEMENT._asdict()),
        "covers": _of_products(f"({render('report/covers')})"),
        "groups": render("report/groups", by_mode=detail.by_mode),
        "failures": render("report/failures", most=detail.failures),
        "usage_bins": render("report/usage_bins"),
        "offers": render("report/offers"),
    }


def _of_products(source: str) -> str:
    return f"""
        select place, source.* exclude (product)
        from {source} as source inner join report_products using (product) where is_charted
    """


def _of_modes(source: str) -> str:
    return f"""
        select place, series, source.* exclude (product)
        from {source} as source inner join drawn using (product, failure_mode)
    """


def _by_product(connection: Connection, table: str, query: str) -> dict[int, dict[str, list[Any]]]:
    digits = 14 if table.startswith(_IN_FULL) else 7 if table == "steps" else 5
    columns = {name: shortened(values, digits) for name, values in fetch(connection, query).items() if name != "series"}
    return {place: {name: each.tolist() for name, each in part.items()} for place, part in split(columns, "place")}


def _usage_density(tables: dict[str, dict[str, list[Any]]]) -> dict[str, dict[str, list[float]]]:
    """The best distribution of usage rates, from 0 to its 99.5th percentile."""
    fits = tables.get("usage_rate_fits")
    if not fits:
        return {}
    best = fits["is_best"].index(True)
    distribution = Distribution(fits["distribution"][best], json.loads(fits["parameters"][best]))
    edges = np.linspace(0, 1.02 * float(distribution.quantile(0.995)), _DENSITY_POINTS + 1)
    rate, density = (edges[1:] + edges[:-1]) / 2, np.diff(distribution.cdf(edges)) / edges[1]
    return {"usage_density": {"rate": shortened(rate).tolist(), "density": shortened(density).tolist()}}
