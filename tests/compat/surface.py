"""What a release offers to programs. `python tests/compat/surface.py FOLDER` records that of the installed one."""

import dataclasses
import inspect
import json
import sys
from enum import EnumType
from pathlib import Path
from typing import get_type_hints

import typer

import claimcurve
from claimcurve.cli import app
from claimcurve.schema import TABLES
from claimcurve.settings import Settings
from claimcurve.settings.scenario import Scenario


def members(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in [*dir(kind), *fields] if not name.startswith("_")})


def returned_by(function):
    return members(get_type_hints(function)["return"])


def _signature(function):
    """A `*` begins the keywords, and `name=value` has a default."""
    plain = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(plain))


def names():
    """Those of docs/api.md. After an arrow come the members of what a function returns."""
    errors = [name for name, each in vars(claimcurve.errors).items() if inspect.isclass(each)]
    lines = ["claimcurve:__version__", *(f"claimcurve.errors:{name}" for name in errors)]
    for name in claimcurve.__all__:
        if inspect.isfunction(function := getattr(claimcurve, name)):
            lines.append(f"claimcurve:{name}{_signature(function)} -> {', '.join(returned_by(function))}")
    for name in members(claimcurve.Results):
        member = getattr(claimcurve.Results, name)
        lines.append(f"claimcurve:Results.{name}{_signature(member) if inspect.isfunction(member) else ''}")
    return lines


def commands():
    """A line for each command, for each argument by its place, for each flag, and for each value of a choice."""
    group, lines = typer.main.get_command(app), []
    for name, command in {"claimcurve": group, **group.commands}.items():
        lines.append(name)
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            if each in arguments:
                spellings = [f"ARGUMENT-{arguments.index(each) + 1}"]
            else:
                kind = get_type_hints(command.callback)[each.name]
                values = [""] if each.is_flag else list(kind) if isinstance(kind, EnumType) else ["VALUE"]
                spellings = [f"{flag} {value}".strip() for flag in each.opts for value in values]
            lines += [f"{name} {spelling}{' (required)' * each.required}" for spelling in spellings]
    return lines


def settings():
    """The keys of claimcurve.toml and of a scenario. A `*` is a name that the user chooses."""
    files = {"claimcurve.toml": Settings.model_json_schema(), "scenario": Scenario.model_json_schema()}
    return sorted({f"{file} {key}" for file, schema in files.items() for key in _keys(schema, schema["$defs"])})


def _keys(schema, definitions, path=()):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for key, inner in [*schema.get("properties", {}).items(), ("*", schema.get("additionalProperties"))]:
        if isinstance(inner, dict):
            yield ".".join([*path, key])
            yield from _keys(inner, definitions, (*path, key))
    for inner in filter(None, [*schema.get("anyOf", []), *schema.get("oneOf", []), schema.get("items")]):
        yield from _keys(inner, definitions, path)


def tables():
    return {name: {column.name: column.type for column in table.columns} for name, table in TABLES.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for part in (commands, settings, names):
        (folder / f"{part.__name__}.txt").write_text("\n".join(part()) + "\n")
    rows = ",\n".join(f" {json.dumps(name)}: {json.dumps(columns)}" for name, columns in tables().items())
    (folder / "tables.json").write_text(f"{{\n{rows}\n}}\n")
