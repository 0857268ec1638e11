"""Runs the SQL files. They are templates, and every name that goes into one is quoted here."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import PurePosixPath
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection as Connection
from jinja2 import Environment, PackageLoader, StrictUndefined

from claimcurve.stats.labels import NARROW, WIDE

_AS_VIEW = "\n-- materialized: view\n"
_NEEDS_ROWS = re.compile(r"\n-- needs rows of: (\w+)\n")


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def quoted_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


@dataclass(frozen=True)
class SqlColumn:
    """A column as a template needs it: as an identifier, and as a string."""

    plain: str

    @property
    def name(self) -> str:
        return quoted_name(self.plain)

    @property
    def text(self) -> str:
        return quoted_text(self.plain)


def render(file: str, **variables: Any) -> str:
    """The query in sql/<file>.sql."""
    return _templates().get_template(f"{file}.sql").render(**variables)


def macros() -> str:
    """The statements that make them."""
    return render("macros", wide=quoted_text(WIDE), narrow=quoted_text(NARROW))


def set_variables(connection: Connection, **values: Any) -> None:
    """For `getvariable` in the queries."""
    for name, value in values.items():
        connection.execute(f"set variable {name} = ?", [value])


@cache
def _templates() -> Environment:
    return Environment(loader=PackageLoader("claimcurve.sql", "."), undefined=StrictUndefined, auto_reload=False)


def compile_queries() -> None:
    for name in _templates().list_templates(["sql"]):
        _templates().get_template(name)


def files_in(folder: str) -> list[str]:
    """The names of the queries in sql/<folder>/."""
    paths = map(PurePosixPath, _templates().list_templates(["sql"]))
    return sorted(path.stem for path in paths if path.parent.name == folder)


def may_give_rows(connection: Connection, query: str) -> bool:
    """Not where it says of which table it needs rows, and that has none. On small data, planning takes the time."""
    needed = _NEEDS_ROWS.search(query)
    return not needed or bool(connection.execute(f"select 1 from {needed[1]} limit 1").fetchall())


@lru_cache(maxsize=500)
def sources_of(query: str) -> frozenset[str]:
    """The tables that a query selects from, as DuckDB's parser finds them. They need not exist yet."""
    with _parser().cursor() as connection:
        [(tree,)] = connection.execute(
            "select json_serialize_sql(?::text, skip_default := true, skip_empty := true, skip_null := true)", [query]
        ).fetchall()
    tables: set[str] = set()
    own: set[str] = set()

    def note(node: dict[str, Any]) -> dict[str, Any]:
        if node.get("error") is True:
            raise ValueError(f"a query cannot be parsed: {node['error_message']}")
        if node.get("type") == "BASE_TABLE":
            tables.add(node["table_name"])
        own.update(entry["key"] for entry in node.get("cte_map", {}).get("map", ()))
        return node

    json.loads(tree, object_hook=note)
    return frozenset(tables - own)


@cache
def _parser() -> Connection:
    return duckdb.connect(config={"threads": 1, "autoinstall_known_extensions": False})


class SqlFolder:
    """A folder of queries, each made into the table of its name after the ones that it selects from."""

    def __init__(
        self, connection: Connection, folder: str, make_table: Callable[[Connection, str, str], None], **variables: Any
    ) -> None:
        """`make_table` is given each one's name and query."""
        self.connection, self.folder, self.variables = connection, folder, variables
        self._make_table = make_table
        self._waiting = set(files_in(folder))

    def remake(self, *names: str) -> None:
        """Make these tables again, from what they select from as that is now."""
        self.connection.execute("; ".join(f"drop table {name}" for name in names))
        self._waiting.update(names)
        self.make(*names)

    def make(self, *names: str) -> None:
        """Make these tables, or with no names all that are left."""
        for name in names or sorted(self._waiting):
            if name in self._waiting:
                self._waiting.remove(name)
                query = render(f"{self.folder}/{name}", **self.variables)
                for source in sorted(sources_of(query)):
                    self.make(source)
                if _AS_VIEW in query:
                    self.connection.execute(f"create view {name} as {query}")
                else:
                    self._make_table(self.connection, name, query)
