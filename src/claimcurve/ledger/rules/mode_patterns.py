"""`[mode_patterns]`: gives claims their modes from their free text."""

import re

import duckdb
from duckdb import DuckDBPyConnection as Connection

from claimcurve.db.sqlfiles import SqlColumn, render, set_variables
from claimcurve.errors import UsageError
from claimcurve.ledger.rules.notes import Noted
from claimcurve.ledger.rules.warnings import Caution

_FREE_TEXT = (
    "descr|text|comment|complaint|note|symptom|problem|narrative|remark|concern|summary|detail|reason|issue|story"
    "|correction|finding"
)


def name_modes(
    connection: Connection, patterns: dict[str, list[str]], columns: list[str], noted: Noted
) -> list[Caution]:
    """Rewrites `failure_mode` in the rows of claims and of event lists, and says how many matched nothing."""
    if not patterns:
        return []
    expressions = ["|".join(f"(?:{each})" for each in own) for own in patterns.values()]
    for mode, expression in zip(patterns, expressions, strict=True):
        try:
            connection.execute("select regexp_matches('', ?)", [expression])
        except duckdb.Error as error:
            raise UsageError(f"claimcurve.toml: mode_patterns.{mode} is no regular expression ({error}).") from None
    set_variables(connection, modes=list(patterns), patterns=expressions, free_text=_FREE_TEXT)
    set_variables(connection, catch_all=noted.rules.catch_all)
    texts = [SqlColumn(name) for name in columns if name in noted.columns or re.match(f"x_.*({_FREE_TEXT})", name)]
    query = render("inputs/matched_modes", columns=texts, patterns=len(patterns))
    connection.execute(f"create table matched as {query}")
    for table in ("claim_rows", "event_rows"):
        connection.execute(
            f"update {table} set failure_mode = matched.failure_mode from matched where {table}.row_id = matched.row_id"
        )
    [(rows,)] = connection.execute("select count(*) from matched").fetchall()
    query = "select count(*), mode(text order by text) from matched where not is_matched"
    [(unmatched, commonest)] = connection.execute(query).fetchall()
    used = {mode for (mode,) in connection.execute("select distinct found from matched").fetchall()}
    connection.execute("drop table matched")
    cautions = [
        Caution(
            f"[mode_patterns]: no claim got the mode {mode} from its pattern. A claim goes by the first that fits, and "
            "its notes are searched only where it has no mode, or one that text.catch_all names."
        )
        for mode in patterns
        if rows and mode not in used
    ]
    if not unmatched:
        return cautions
    about = (
        f'The commonest text among them is "{commonest[:80]}".'
        if commonest
        else 'They have no text. Name its column, as in columns = { failure_mode = "…" } under [[files]].'
    )
    count = f"[mode_patterns]: {unmatched:,} of {rows:,} claim row(s) matched no pattern."
    return [Caution(count if commonest and noted.rules.private else f"{count} {about}"), *cautions]
