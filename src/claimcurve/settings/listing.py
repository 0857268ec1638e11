"""The settings that are not at their defaults, key by key."""

import json
from collections.abc import Iterator
from typing import Any

from claimcurve.settings.sections import Settings


def stated_settings(settings: Settings) -> dict[str, str]:
    """Each as JSON. A product's key is left out where it only repeats the workspace's."""
    document = settings.model_dump(exclude_defaults=True, by_alias=True, warnings=False)
    products = document.pop("products", {})
    listed = dict(_flattened(document))
    for product, own in products.items():
        # A default is worth listing where it takes the place of the workspace's own value.
        every = _flattened(settings.products[product].model_dump(by_alias=True, warnings=False))
        values = {key: value for key, value in every if key in listed} | dict(_flattened(own))
        listed |= {f"products.{product}.{key}": value for key, value in values.items() if listed.get(key) != value}
    return listed


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, json.dumps(value, default=str, ensure_ascii=False)
