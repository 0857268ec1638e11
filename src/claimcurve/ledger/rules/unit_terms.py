"""Gives each unit its base cover, by [[terms]] and by its warranty_end_date, and says which entries do nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, SqlFolder, quoted_name, quoted_text, render
from claimcurve.ledger.rules.inputs import create_table
from claimcurve.ledger.rules.terms import AGE_UNITS, Terms, column_named
from claimcurve.ledger.rules.warnings import Caution
from claimcurve.settings.terms import TermsEntry
from claimcurve.stats.labels import folded

# The mix now being sold is that of the last quarter's sales, or of enough more to tell it to a few percent.
_RECENT_DAYS, _RECENT_UNITS = 91, 200
_LONGEST_DAYS = 50 * 365  # an end further off is a placeholder, and could not be forecast
_OWN_COLUMNS = ["unit_id", "product"]
_ASKS = """
    select exists (from contract_rows)
        or exists (from parts where kind = 'units' and list_contains(columns, 'warranty_end_date'))
"""
_ODD_ENDS = f"""
    select product, sum(quantity) from terms_candidates
    where offered_on is null and end_age not between 0 and {_LONGEST_DAYS} group by product order by product
"""


@dataclass(frozen=True)
class _Entry:
    number: int
    stated: TermsEntry
    columns: dict[str, str | None]  # of the units, for each key of `where`

    @property
    def name(self) -> str:
        return self.stated.name or f"entry {self.number}"

    @property
    def modes(self) -> set[str]:
        return set(map(folded, self.stated.modes or ()))

    @property
    def asks_build(self) -> bool:
        return bool(self.stated.built_from or self.stated.built_to)

    @property
    def condition(self) -> str:
        """As SQL on `terms_candidates`. It is NULL only for want of a date."""
        entry = self.stated
        tests = [f"product in ({', '.join(map(quoted_text, entry.product))})"] if entry.product else []
        tests += [_has_value(self.columns[key], values) for key, values in entry.where.items()]
        spans = {
            "in_service_date": (entry.sold_from, entry.sold_to),
            "production_date": (entry.built_from, entry.built_to),
        }
        for column, days in spans.items():
            tests += [f"{column} {sign} date '{day}'" for sign, day in zip((">=", "<="), days, strict=True) if day]
        return " and ".join(tests) or "true"


@dataclass(frozen=True)
class StatedTerms:
    """What the later stages need to know of the table `unit_terms`."""

    exist: bool = False
    groups: tuple[tuple[str, ...], ...] = ()  # of modes that the same entries name


def _has_value(column: str | None, values: list[str]) -> str:
    if column is None or not values:
        return "false"
    listed = ", ".join(quoted_text(value.strip().lower()) for value in values)
    return f"coalesce(lower({quoted_name(column)}), '') in ({listed})"


def load_unit_terms(
    connection: Connection,
    rules: SqlFolder,
    stated: list[TermsEntry],
    products: list[Terms],
    extras: list[str],
    as_of: date | None,
) -> tuple[StatedTerms, list[Caution]]:
    """The tables `mode_groups` and, where any unit may have terms of its own, `unit_terms`."""
    entries = [
        _Entry(number, each, {key: column_named(key, [*_OWN_COLUMNS, *extras]) for key in each.where})
        for number, each in enumerate(stated, 1)
    ]
    by_entries: dict[tuple[int, ...], dict[str, str]] = {}
    for mode in (mode for each in stated for mode in each.modes or ()):
        naming = tuple(entry.number for entry in entries if folded(mode) in entry.modes)
        by_entries.setdefault(naming, {}).setdefault(folded(mode), mode)
    groups = tuple(tuple(modes.values()) for modes in by_entries.values())
    rows = [(p.product_no, mode, n) for p in products for n, modes in enumerate(groups, 1) for mode in modes if p.as_of]
    create_table(connection, "mode_groups", {"product_no": int, "failure_mode": str, "mode_group": int}, rows)
    if not (entries or connection.execute(_ASKS).fetchall()[0][0]):
        return StatedTerms(), []

    _load_entries(connection, entries, as_of)
    rules.make("sold_units", "nevada_versions")
    named = sorted({column for each in entries for column in each.columns.values() if column} - {*_OWN_COLUMNS})
    mix = {"recent_days": _RECENT_DAYS, "recent_units": _RECENT_UNITS}
    candidates = render("terms/candidates", columns=[*map(SqlColumn, named)], **mix)
    connection.execute(f"create table terms_candidates as {candidates}")
    governing = [[e for e in reversed(entries) if not e.modes or e.number in naming] for naming in ((), *by_entries)]
    chosen = render("terms/unit_terms", groups=governing, longest_days=_LONGEST_DAYS)
    connection.execute(f"create table unit_terms as {chosen}")
    cautions = [*map(Caution, _about_entries(connection, entries, as_of)), *_about_ends(connection)]
    connection.execute("drop table terms_candidates")
    return StatedTerms(True, groups), cautions


def _load_entries(connection: Connection, entries: list[_Entry], as_of: date | None) -> None:
    """The tables `terms_entries`, and `offer_days`: as_of, and each later day on which the terms of a sale change."""
    rows = [
        (entry.number, layout, entry.name, bool(entry.modes), *(None if math.isnan(each) else each for each in limits))
        for entry in entries
        for layout, unit in AGE_UNITS.items()
        for limits in [entry.stated.resolved(unit, entry.name)]
    ]
    schema = {"entry": int, "layout": str, "name": str, "names_modes": bool, "age_limit": float, "usage_limit": float}
    create_table(connection, "terms_entries", schema, rows)
    ends = [each.stated.sold_to for each in entries]
    changes = {each.stated.sold_from for each in entries} | {
        day + timedelta(1) for day in ends if day and day.year < 9999
    }
    days = [as_of, *(day for day in changes if day and day > as_of)] if as_of else []
    create_table(connection, "offer_days", {"offered_on": date}, ((day,) for day in days))


def _about_entries(connection: Connection, entries: list[_Entry], as_of: date | None) -> Iterator[str]:
    if not entries:
        return
    alike = connection.execute(render("terms/fits", entries=entries)).fetchall()
    fits, is_untold = (np.array([row[at] for row in alike], dtype=bool).reshape(-1, len(entries) + 1) for at in (0, 1))
    units = np.array([row[2] for row in alike], dtype=np.float64)
    for place, entry in enumerate(entries):
        own, begin = fits[:, place], f'claimcurve.toml: the [[terms]] "{entry.name}"'
        overruling = [at for at in range(place + 1, len(entries)) if not entries[at].modes]
        overruled = own & fits[:, overruling].any(axis=1)
        if absent := [key for key, column in entry.columns.items() if column is None]:
            yield f'{begin} fits no unit: the units have no column "{absent[0]}".'
        elif not own.any() and as_of and (first := entry.stated.sold_from) and first > as_of:
            yield f"{begin} fits no unit yet. It counts in the budget from {first}."
        elif not own.any():
            yield f"{begin} fits no unit. Check its product, its dates and `where`."
        elif overruled.any() and (entry.modes or (overruled == own).all()):
            yield (
                f"{begin} is overruled for {units @ overruled:,.0f} of its {units @ own:,.0f} units, since the last "
                "entry that fits a unit counts. If it is meant to hold for them, put it after the others."
            )
        elif strays := _values_of_no_unit(connection, entry):
            yield f"{begin} names {', '.join(strays)}, which no unit has."
        if untold := units @ is_untold[:, place]:
            yield f"{begin} goes by the day of build, and so passes over {untold:,.0f} units with no production_date."


def _values_of_no_unit(connection: Connection, entry: _Entry) -> list[str]:
    strays = []
    for key, values in entry.stated.where.items():
        if (column := entry.columns[key]) and len(values) > 1:
            query = f"select distinct coalesce(lower({quoted_name(column)}), '') from terms_candidates where "
            known = {value for (value,) in connection.execute(query + _has_value(column, values)).fetchall()}
            strays += [f'{key} = "{value}"' for value in values if value.strip().lower() not in known]
    return strays[:5]


def _about_ends(connection: Connection) -> Iterator[Caution]:
    for product, units in connection.execute(_ODD_ENDS).fetchall():
        message = f"{units:,.0f} unit(s) have a warranty_end_date before their sale, or over 50 years after it."
        yield Caution(f"{message} It is passed over, and their terms give their age limit.", product)
