"""Warnings about the files and the settings: what would otherwise bias the results without a word."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.reading import records
from claimcurve.db.sqlfiles import files_in, may_give_rows, render
from claimcurve.ingest.parsing import Parsed
from claimcurve.ingest.standing import Standing
from claimcurve.ledger.rules.terms import column_named
from claimcurve.readers.typed import KIND_FIELDS
from claimcurve.settings import Settings
from claimcurve.stats.labels import folded
from claimcurve.validation.uploads import ABSENT_COLUMN, Check


class Caution(NamedTuple):
    """A row of `warnings`."""

    message: str
    product: str | None = None
    source_file: str | None = None


def about_rows(connection: Connection) -> Iterator[Caution]:
    """Each query gives a `message`, and the `product` or the `source_file` that it is about, if any."""
    for name in files_in("warnings"):
        if may_give_rows(connection, query := render(f"warnings/{name}")):
            rows = records(connection, f"from ({query}) where message is not null order by all")
            yield from (Caution(**row) for row in rows)


def about_files(
    standings: list[Standing], left: dict[str, str], settings: Settings, numbered: frozenset[str]
) -> Iterator[Caution]:
    """In the `numbered` files, part numbers give the mode."""
    for name, cause in left.items():
        yield Caution(f"Not taken in. {cause}", source_file=name)
    for standing in standings:
        name = standing.upload.name
        settled = ("No column is read as failure_mode",) if settings.mode_patterns or name in numbered else ()
        if standing.status == "refused" and standing.is_latest:
            yield Caution(f"Refused. {standing.message}", source_file=name)
        if standing.status == "loaded":
            messages = [standing.message, *(warning for part in standing.parsed.parts for warning in part.warnings)]
            yield from (Caution(text, source_file=name) for text in messages if text and not text.startswith(settled))
    yield from _about_measures([each.parsed for each in standings if each.status == "loaded"])


def _about_measures(files: list[Parsed]) -> Iterator[Caution]:
    named = {part.measures["usage"]: f.upload.name for f in files for part in f.parts if "usage" in part.measures}
    if len(named) > 1:
        listed = ", ".join(f"{measure} in {name}" for measure, name in named.items())
        message = f"The files give usage in different units ({listed}), and nothing converts them."
        yield Caution(f"{message} Within a product, give it in one unit.")


def about_settings(
    connection: Connection, settings: Settings, files: list[str], of_parts: list[str], systems: set[str]
) -> Iterator[Caution]:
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
    query = "select distinct failure_mode from claim_rows where failure_mode is not null"
    written = [mode for (mode,) in connection.execute(query).fetchall()] if settings.text.catch_all else []
    every = [settings, *settings.products.values()]

    def unknown_products(names: Iterable[str | None]) -> tuple[set[str], list[str]]:
        return {name for name in names if name and name not in products}, products

    def unknown_modes(names: Iterable[str], also: Iterable[str] = ()) -> tuple[set[str], list[str]]:
        known = {folded(mode) for mode in (*modes, *also)}
        return {name for name in names if folded(name) not in known}, modes

    def unknown_columns(keys: Iterable[str], columns: list[str]) -> tuple[set[str], list[str]]:
        return {key for key in keys if columns and column_named(key, columns) is None}, columns

    def each_of(setting: str) -> list[Any]:
        return [entry for own in every for entry in attrgetter(setting)(own) or ()]

    ruled = [key for own in every for key, values in own.claims.exclude.items() if key != "status" and values]
    listed = each_of("claims.types.goodwill") + each_of("claims.types.recall")
    changes = each_of("changes")
    strays = {
        "[products] names the product": (settings.products.keys() - products, products),
        "[mode_costs] or [mode_hours] names the mode": unknown_modes(each_of("mode_costs") + each_of("mode_hours")),
        "[warranty.modes] names the mode": unknown_modes(each_of("warranty.modes"), also=spellings),
        "[[terms]] names the mode": unknown_modes((m for each in settings.terms for m in each.modes or ()), spellings),
        "[[terms]] names the product": unknown_products(p for each in settings.terms for p in each.product or ()),
        "[policy.servicing.modes] names the mode": unknown_modes(each_of("policy.servicing.modes")),
        "text.catch_all names the mode": unknown_modes(settings.text.catch_all, also=written),
        "spares.not_stocked names the mode": unknown_modes(each_of("not_stocked")),
        "[claims.types] names the type": ({name for name in listed if name.strip().lower() not in types}, types),
        "[[reserve.booked]] names the product": unknown_products(each.product for each in each_of("reserve.booked")),
        "[[planned_sales]] names the product": unknown_products(each.product for each in each_of("planned_sales")),
        "[[changes]] names the mode": unknown_modes((mode for each in changes for mode in each.modes or ()), systems),
        "[[changes]] names the product": unknown_products(name for each in changes for name in each.product or ()),
        "like names the product": unknown_products(own.like for own in every),
        "[claims.exclude] names the column": unknown_columns(ruled, claim_columns),
        "compare_by names the column": unknown_columns(each_of("compare_by"), unit_columns + of_parts),
        "adjust_for names the column": unknown_columns(each_of("adjust_for"), unit_columns),
        "spares.region names the column": unknown_columns(each_of("region_keys"), unit_columns),
        "audit_by names the column": unknown_columns(each_of("audit_by"), claim_columns + of_parts),
        "[[files]] has match =": ({rule.match for rule in settings.files if not any(map(rule.fits, files))}, files),
    }
    for what, (names, known) in strays.items():
        for name in sorted(names):
            nearest = difflib.get_close_matches(name, [each.removeprefix("x_") for each in known], n=1)
            hint = f" Did you mean {nearest[0]}?" if nearest else ""
            yield Caution(f'claimcurve.toml: {what} "{name}", which the data do not have.{hint}')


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
            cautions.append(Caution(f"expectations/{key[0]}.json: {key[-1]} {outcome}."))
    return rows, cautions
