"""TOML to validated settings, with one plain message for each mistake."""

import difflib
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from claimcurve.errors import UsageError
from claimcurve.settings.sections import ProductSettings, Settings

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except UnicodeDecodeError:
        raise UsageError(f"{path.name} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path.name} is not valid TOML: {error}.") from None
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None


def overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Merge key by key. A table that names another distribution or form starts afresh, as its keys differ."""
    if any(key in over and over[key] != under.get(key, over[key]) for key in ("distribution", "form")):
        return dict(over)
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(under.get(key), Mapping)
        merged[key] = overlay(under[key], value) if both_tables else value
    return merged


def validate(model: type[Model], document: Mapping[str, Any], file_name: str) -> Model:
    """Check a document, and name each wrong key once."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        faults = error.errors()
        # A fault of the workspace's keys shows again in each product that inherits it.
        own = [fault for fault in faults if fault["loc"][:1] != ("products",)] or faults
        raise UsageError("\n".join(f"{file_name}: {_explain(model, fault)}" for fault in own)) from None


def load_settings(path: Path) -> Settings:
    """The settings in `path`, or the defaults where there is no such file."""
    return settings_from(read_toml(path) if path.exists() else {}, path.name)


def settings_from(document: Mapping[str, Any], name: str) -> Settings:
    """From a settings file's content. `name` begins each message."""
    products = document.get("products", {})
    if isinstance(products, Mapping):  # each product's keys are laid over the workspace's
        shared = {key: value for key, value in document.items() if key in ProductSettings.model_fields}
        products = {key: overlay(shared, own) if isinstance(own, Mapping) else own for key, own in products.items()}
    return validate(Settings, {**document, "products": products}, name)


def _explain(model: type[BaseModel], fault: ErrorDetails) -> str:
    location = fault["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, location[:-1])
        nearest = difflib.get_close_matches(str(location[-1]), known, n=1, cutoff=0)
        hint = f" Did you mean {nearest[0]}? The keys here are: {', '.join(known)}." if nearest else ""
        return f"{key} is not a known key.{hint}"
    if fault["type"] == "missing":
        return f"{key} is needed."
    message = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    entries = fault["input"] if isinstance(fault["input"], list) else [fault["input"]]
    is_table = any(isinstance(each, Mapping) for each in entries)
    shown = "" if is_table else f" (it is {fault['input']!r})"
    return f"{key}: {message}{shown}." if key else f"{message}."


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        field = model.model_fields.get(str(part))
        if field is not None:
            model = next(_sections_in(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
