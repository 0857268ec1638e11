"""Runs the SQL files. They are templates, and every name that goes into one is quoted here."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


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


@cache
def _templates() -> Environment:
    return Environment(loader=PackageLoader("claimcurve.sql", "."), undefined=StrictUndefined)
