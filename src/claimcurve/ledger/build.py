"""Builds the ledger: which rows count, and why the others do not."""

import pickle
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.analyses.product import Product
from claimcurve.ingest.standing import Standing, rates_of
from claimcurve.ingest.validation import Check
from claimcurve.job import Job
from claimcurve.ledger import inputs, warnings
from claimcurve.ledger.fleets import products_of
from claimcurve.ledger.tables import WorkingTables
from claimcurve.ledger.terms import load_claim_rules, load_terms
from claimcurve.ledger.warnings import Caution
from claimcurve.results.database import drafting
from claimcurve.sqlfiles import SqlColumn, render

Columns = dict[str, list[SqlColumn]]


@dataclass(frozen=True)
class ProductFile:
    """A pickled `Product` in the scratch folder."""

    name: str
    path: Path
    effort: int  # how long its analyses take, roughly, in the time that one unit adds


@dataclass(frozen=True)
class Ledger:
    """What the later stages need."""

    tables: WorkingTables
    products: list[ProductFile]
    as_of: date | None
    good_before: date | None
    checks: list[dict[str, Any]]
    cautions: list[Caution]


def build_ledger(job: Job, standings: list[Standing], checks: list[list[Check]]) -> Ledger:
    """`checks` has an entry for each table of each loaded upload, in order."""
    settings, scratch = job.settings, job.workspace.scratch
    with ExitStack() as closing:
        connection = closing.enter_context(drafting(job.draft))
        connection.execute(r"create macro folded(text) as regexp_replace(lower(text), '[\s\p{Z}]', '', 'g')")
        inputs.load_files(connection, standings, rates_of(settings))
        inputs.load_flaws(connection, checks)
        columns = inputs.load_rows(connection, scratch)
        _settle_versions(connection, columns)

        as_of, good_before, cautions = _as_of(connection, job)
        terms = load_terms(connection, settings, as_of)
        ruled = load_claim_rules(connection, settings, terms, [column.plain for column in columns["claims"]])
        _judge(connection, ruled)

        parts = [part for each in standings if each.status == "loaded" for part in each.parsed.parts]
        check_rows, about_checks = warnings.summed_checks([part.kind for part in parts], checks)
        cautions += [*warnings.about_files(standings, job.left), *warnings.about_rows(connection), *about_checks]
        cautions += warnings.about_settings(connection, settings, [each.upload.name for each in standings])

        extras = {kind: [c.plain for c in columns[kind] if c.plain.startswith("x_")] for kind in ("units", "claims")}
        products = products_of(connection, terms, settings, extras["units"])
        files = [_kept(product, scratch / f"product-{number}.pickle") for number, product in enumerate(products)]
        tables = WorkingTables(connection, closing.pop_all(), extras, scratch, sum(part.rows for part in parts))
    return Ledger(tables, files, as_of, good_before, check_rows, cautions)


def _kept(product: Product, path: Path) -> ProductFile:
    with path.open("wb") as file:
        pickle.dump(product, file, protocol=pickle.HIGHEST_PROTOCOL)
    fleet, policy = product.fleet, product.settings.policy
    slow_policies = (policy.servicing.replace_cost is not None) + (policy.burn_in.unit_cost is not None)
    effort = len(fleet.units.exit) + 2000 * (50 + len(fleet.modes)) + 80_000 * slow_policies
    return ProductFile(product.name, path, effort)


def _create(connection: Connection, name: str, kind: str = "table", **variables: Any) -> None:
    connection.execute(f"create {kind} {name} as {render(f'ledger/{name}', **variables)}")


def _settle_versions(connection: Connection, columns: Columns) -> None:
    _create(connection, "unit_contests", columns=columns["units"])
    _create(connection, "unit_versions", "view", columns=columns["units"])
    for name in ("claim_editions", "claim_standings", "claim_contests"):
        _create(connection, name, columns=columns["claims"])
    _create(connection, "claim_versions", "view", columns=columns["claims"])
    for name in ("usage_contests", "event_versions", "nevada_versions", "product_layouts"):
        _create(connection, name)


def _as_of(connection: Connection, job: Job) -> tuple[date | None, date | None, list[Caution]]:
    """as_of, the day from which the same files would give another, and what to say about it."""
    connection.execute("set variable today = ?", [job.today])
    [(last_claim, last_day, next_day)] = connection.execute(render("ledger/latest_dates")).fetchall()
    [(is_dated,)] = connection.execute("select bool_or(layout != 'events') from product_layouts").fetchall()
    stated = job.settings.as_of
    as_of = stated or last_claim or last_day or (job.today if is_dated else None)
    connection.execute("set variable as_of = ?::date", [as_of])
    if stated and stated > job.today and is_dated:
        message = f"as_of ({stated}) is after {job.today}. The days between count as free of claims."
        return as_of, stated, [Caution(None, None, message)]
    if not stated and not last_claim and is_dated:
        return as_of, next_day, [Caution(None, None, f"No dated claims are loaded yet; as_of is taken as {as_of}.")]
    return as_of, None if stated else next_day, []


def _judge(connection: Connection, ruled: list[str]) -> None:
    _create(connection, "unit_spans")
    connection.execute("set variable has_counted_claims = exists (from claim_rows where unit_id is null)")
    _create(connection, "claim_lines", ruled_columns=[SqlColumn(name) for name in ruled])
    _create(connection, "claim_candidates")
    _create(connection, "reading_candidates")
    _create(connection, "meter_readings", "view")
    _create(connection, "implausible_readings")
    _create(connection, "judged_claims", "view")
    for name in ("mode_names", "counting_claims", "row_fates"):
        _create(connection, name)
