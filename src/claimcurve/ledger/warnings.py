"""Warnings about the files and the settings: what would otherwise bias the results without a word."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import files_in, render
from claimcurve.ingest.parsing import Parsed
from claimcurve.ingest.standing import Standing
from claimcurve.ledger.terms import column_named
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.settings import Settings
from claimcurve.stats.labels import folded
from claimcurve.validation.uploads import ABSENT_COLUMN, Check


class Caution(NamedTuple):
    """A row of `warnings`."""

    product: str | None
    source_file: str | None
    message: str


def about_rows(connection: Connection) -> Iterator[Caution]:
    for name in files_in("warnings"):
        rows = connection.execute(f"from ({render(f'warnings/{name}')}) order by all").fetchall()
        yield from (Caution(*row) for row in rows)


def about_files(standings: list[Standing], left: dict[str, str], settings: Settings) -> Iterator[Caution]:
    settled = ("No column is read as failure_mode",) if settings.mode_patterns else ()
    for name, cause in left.items():
        yield Caution(None, name, f"Not taken in. {cause}")
    for standing in standings:
        name = standing.upload.name
        if standing.status == "refused" and standing.is_latest:
            yield Caution(None, name, f"Refused. {standing.message}")
        if standing.status == "loaded":
            messages = [standing.message, *(warning for part in standing.parsed.parts for warning in part.warnings)]
            yield from (
                Caution(None, name, message) for message in messages if message and not message.startswith(settled)
            )
    yield from _about_measures([each.parsed for each in standings if each.status == "loaded"])


def _about_measures(files: list[Parsed]) -> Iterator[Caution]:
    named = {part.measures["usage"]: f.upload.name for f in files for part in f.parts if "usage" in part.measures}
    if len(named) > 1:
        listed = ", ".join(f"{measure} in {name}" for measure, name in named.items())
        message = f"The files give usage in different units ({listed}), and nothing converts them."
        yield Caution(None, None, f"{message} Within a product, give it in one unit.")


def about_settings(connection: Connection, settings: Settings, files: list[str]) -> Iterator[Caution]:
    """A setting that names what the data do not have does nothing, which is seldom what was meant."""
    products, modes, spellings, types, claim_columns, unit_columns = (
        sorted(value for (value,) in connection.execute(query).fetchall())
        for query in (
            "select product from terms",
            "select distinct failure_mode from mode_names",
            "select distinct spelling from mode_limits",
            "select distinct lower(claim_type) from claim_rows where claim_type is not null",
            "select distinct unnest(columns) from parts where kind = 'claims'",
            "select distinct unnest(columns) from parts where kind in ('units', 'events')",
        )
    )
    every = [settings, *settings.products.values()]
    known_modes = {folded(mode) for mode in modes}
    priced = {mode for own in every for mode in own.mode_costs | own.mode_hours if folded(mode) not in known_modes}
    ruled = {key for own in every for key, values in own.claims.exclude.items() if key != "status" and values}
    compared = {key for own in every for key in own.compare_by}
    adjusted, audited = (
        {key for own in every for key in getattr(own, name) or ()} for name in ("adjust_for", "audit_by")
    )
    yield from _unknown("[products] names the product", settings.products.keys() - products, products)
    yield from _unknown("[mode_costs] or [mode_hours] names the mode", priced, modes)
    covered = {
        mode
        for own in every
        for mode in own.warranty.modes
        if folded(mode) not in known_modes | {*map(folded, spellings)}
    }
    yield from _unknown("[warranty.modes] names the mode", covered, modes)
    listed = {name for own in every for _, names in own.claims.types for name in names}
    yield from _unknown("[claims.types] names the type", {n for n in listed if n.strip().lower() not in types}, types)
    for key, owners in {
        "reserve.booked": {each.product for own in every for each in own.reserve.booked},
        "planned_sales": {each.product for own in every for each in own.planned_sales},
    }.items():
        yield from _unknown(f"[[{key}]] names the product", {name for name in owners if name} - {*products}, products)
    changes = [change for own in every for change in own.changes]
    changed = {mode for change in changes for mode in change.modes or () if folded(mode) not in known_modes}
    yield from _unknown("[[changes]] names the mode", changed, modes)
    yield from _unknown(
        "[[changes]] names the product", {p for c in changes for p in c.product or ()} - {*products}, products
    )
    yield from _unknown("like names the product", {own.like for own in every if own.like} - {*products}, products)
    yield from _unknown("[claims.exclude] names the column", _absent(ruled, claim_columns), claim_columns)
    yield from _unknown("compare_by names the column", _absent(compared, unit_columns), unit_columns)
    yield from _unknown("adjust_for names the column", _absent(adjusted, unit_columns), unit_columns)
    yield from _unknown("audit_by names the column", _absent(audited, claim_columns), claim_columns)
    unmatched = {rule.match for rule in settings.files if not any(map(rule.fits, files))}
    yield from _unknown("[[files]] has match =", unmatched, files)


def summed_checks(kinds: list[str], checks: list[list[Check]]) -> tuple[list[dict[str, Any]], list[Caution]]:
    """The rows of `data_checks`, and a warning for each of the workspace's expectations that no row answers for."""
    groups: dict[tuple[Any, ...], list[Check]] = defaultdict(list)
    for kind, part_checks in sorted(zip(kinds, checks, strict=True), key=lambda pair: [*KIND_FIELDS].index(pair[0])):
        for check in part_checks:
            groups[kind, check.expectation, check.column_name, check.suite, check.expects].append(check)
    rows, cautions = [], []
    for key, group in groups.items():
        ran = [check for check in group if check.error != ABSENT_COLUMN]
        counts = [len(check.failing) for check in ran if check.failing is not None]
        success = bool(ran) and all(check.success for check in ran)
        named = dict(zip(("kind", "expectation", "column_name", "suite", "expects"), key, strict=True))
        rows.append(named | {"success": success, "failing_rows": sum(counts) if counts else None})
        if not success and not any(check.sets_aside or check.severity == "info" for check in group):
            error = next((check.error for check in ran or group if check.error), None)
            outcome = f"could not be checked: {error}" if error else "is not met. No row is set aside for it"
            cautions.append(Caution(None, None, f"expectations/{key[0]}.json: {key[-1]} {outcome}."))
    return rows, cautions


def _absent(keys: set[str], columns: list[str]) -> set[str]:
    return {key for key in keys if columns and column_named(key, columns) is None}


def _unknown(what: str, names: Iterable[str], known: list[str]) -> Iterator[Caution]:
    for name in sorted(names):
        nearest = difflib.get_close_matches(name, [each.removeprefix("x_") for each in known], n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        yield Caution(None, None, f'claimcurve.toml: {what} "{name}", which the data do not have.{hint}')
