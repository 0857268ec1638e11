"""Builds the ledger: which rows count, and why the others do not."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.drafting import working
from claimcurve.db.partitions import Partitioner, Sharer
from claimcurve.db.sqlfiles import SqlColumn, SqlFolder, macros, set_variables
from claimcurve.errors import UsageError
from claimcurve.ingest.standing import Standing, currency_of, rates_of
from claimcurve.ledger.bookkeeping import books_of
from claimcurve.ledger.fleets import bases_of, products_of, trait_keys
from claimcurve.ledger.past_closes import load_past_closes
from claimcurve.ledger.product_files import ProductFile, kept
from claimcurve.ledger.product_rows import Basis
from claimcurve.ledger.rules import inputs, warnings
from claimcurve.ledger.rules.exchange import convert_by_date, load_rates
from claimcurve.ledger.rules.mode_patterns import name_modes
from claimcurve.ledger.rules.notes import Noted
from claimcurve.ledger.rules.parts import apply_parts_list, look_up_claims
from claimcurve.ledger.rules.repeats import thin_out
from claimcurve.ledger.rules.tables import WorkingTables, listed_traits
from claimcurve.ledger.rules.terms import load_claim_rules, load_terms
from claimcurve.ledger.rules.undated import find_sales
from claimcurve.ledger.rules.unit_terms import load_unit_terms
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.settings import Settings
from claimcurve.stats.numerics.intervals import critical_value
from claimcurve.store.closes import Close
from claimcurve.store.workspace import Workspace
from claimcurve.validation.uploads import Check

_MOST_YEARS_AHEAD = 20


@dataclass(frozen=True)
class Ledger:
    """What the later stages need."""

    tables: WorkingTables
    products: list[ProductFile]
    as_of: date | None
    good_before: date | None
    checks: list[dict[str, Any]]
    cautions: list[Caution]
    bases: list[Basis]
    lone_products: list[str]  # with claims and no units, so no step can analyse them


def build_ledger(
    workspace: Workspace,
    draft: Path,
    settings: Settings,
    today: date,
    standings: list[Standing],
    checks: list[list[Check]],
    left: dict[str, str],
    closes: list[Close],
    note_cache: Path | None = None,
    share: Sharer | None = None,
) -> Ledger:
    """`checks` has an entry for each table of each loaded upload, in order. `left` are the files not taken in.

    `share` has the partitions of a large ledger worked out elsewhere.
    """
    scratch, loaded = draft.parent, [each.parsed for each in standings if each.status == "loaded"]
    with ExitStack() as closing:
        connection = closing.enter_context(working(draft))
        connection.execute(macros())
        inputs.load_files(connection, standings, rates_of(settings, [each.parsed for each in standings]))
        inputs.load_flaws(connection, checks)
        thin_out(connection, workspace, standings)
        columns = inputs.load_rows(connection, scratch)
        of_claims = [column.plain for column in columns["claims"]]
        parts = [part for parsed in loaded for part in parsed.parts]
        noted = Noted.of((name for part in parts for name in part.note_columns), settings.text, note_cache)
        about_modes = name_modes(connection, settings.mode_patterns, of_claims, noted)
        catalogue = apply_parts_list(connection, loaded)
        settings = catalogue.renumbered(settings)
        if catalogue.entries:
            columns["claims"].append(SqlColumn("part_number"))
        noted = replace(noted, rules=settings.text)
        inputs.note_lone_claims(connection, parts, of_claims)
        set_variables(connection, today=today, apply_above=settings.text.apply_above or 1.0)
        set_variables(connection, critical_value=critical_value(settings.confidence))
        connection.execute("set variable has_counted_claims = exists (from claim_rows where unit_id is null)")
        rows = sum(part.rows for part in parts) - _repeated_rows(connection)
        make = Partitioner(rows, scratch / "partitions", share)
        rules = SqlFolder(connection, "ledger", make, unit_columns=columns["units"], claim_columns=columns["claims"])
        # The settings become tables once the products and as_of are known, and the other rules select from those.
        rules.make("latest_dates", "product_layouts")
        as_of, good_before, cautions = _as_of(connection, settings.as_of, today)
        terms = load_terms(connection, settings, as_of, loaded)
        noted.load(connection)
        rules.make("undated_units")
        cautions += find_sales(connection, settings, as_of)
        ruled = load_claim_rules(connection, settings, terms, of_claims)
        extras = {kind: [c.plain for c in columns[kind] if c.plain.startswith("x_")] for kind in ("units", "claims")}
        stated, about_terms = load_unit_terms(connection, rules, settings.terms, terms, extras["units"], as_of)
        currency = currency_of(settings, loaded)
        rates = load_rates(connection, rules, settings, currency)
        past, about_closes = load_past_closes(connection, closes, as_of, currency)
        flags = {
            "has_list": bool(catalogue.entries),
            "has_terms": stated.exist,
            "mode_groups": len(stated.groups),
            "has_rates": bool(rates.codes),
            "has_closes": bool(past),
            "has_events": any(each.layout == "events" for each in terms),
            "has_lone_products": any(each.layout == "claims" for each in terms),
            "has_months": any("failure_date" in part.by_month for part in parts),
            "has_notes": bool(noted.columns),
        }
        rules.variables |= flags | {"ruled_columns": [SqlColumn(name) for name in ruled]}
        cautions += [*about_terms, *about_closes, *convert_by_date(connection, rules)]
        rules.make()
        cautions += map(Caution, [*catalogue.warnings, *look_up_claims(connection, catalogue)])

        check_rows, about_checks = warnings.summed_checks([part.kind for part in parts], checks)
        cautions += [*about_modes, *warnings.about_files(standings, left, settings, catalogue.numbered_files)]
        cautions += [*warnings.about_rows(connection), *about_checks]
        names, of_parts = [each.upload.name for each in standings], [*catalogue.claim_columns]
        systems = {name for _, *places in catalogue.entries.values() for name in places if name}
        cautions += warnings.about_settings(connection, settings, names, of_parts, systems)

        lone, terms = [t.product for t in terms if t.layout == "claims"], [t for t in terms if t.layout != "claims"]
        books, about_books = books_of(connection, terms, settings, extras | {"parts": of_parts}, past, rates)
        cautions += about_books
        bases = bases_of(connection, terms, settings, stated)
        files = kept(products_of(connection, bases, extras, books, catalogue, flags), scratch)
        keys = [key for basis in bases if basis.layout == "events" for key in trait_keys(basis.settings)]
        extras["events"] = listed_traits(connection, extras["claims"], keys)
        tables = WorkingTables(connection, closing.pop_all(), extras, catalogue, draft, rows, flags, noted)
    return Ledger(tables, files, as_of, good_before, check_rows, cautions, bases, lone)


def _repeated_rows(connection: Connection) -> int:
    [(rows,)] = connection.execute("select coalesce(sum(repeated_rows), 0) from parts").fetchall()
    return int(rows)


def _as_of(connection: Connection, stated: date | None, today: date) -> tuple[date | None, date | None, list[Caution]]:
    """as_of, the day from which the same files would give another, and what to say about it."""
    [(last_claim, last_day, next_day)] = connection.execute("from latest_dates").fetchall()
    [(is_dated,)] = connection.execute("select bool_or(layout != 'events') from product_layouts").fetchall()
    as_of = stated or last_claim or last_day or (today if is_dated else None)
    if stated and is_dated and stated.year > today.year + _MOST_YEARS_AHEAD:
        raise UsageError(f"as_of ({stated}) is more than {_MOST_YEARS_AHEAD} years ahead. Check its year.")
    connection.execute("set variable as_of = ?::date", [as_of])
    if stated and stated > today and is_dated:
        message = f"as_of ({stated}) is after {today}. The days between count as free of claims."
        return as_of, stated, [Caution(message)]
    if not stated and not last_claim and is_dated:
        return as_of, next_day, [Caution(f"No dated claims are loaded yet; as_of is taken as {as_of}.")]
    return as_of, None if stated else next_day, []
