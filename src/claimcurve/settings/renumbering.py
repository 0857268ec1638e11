"""Settings that name a part by an old number, under the latest number of its chain."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel

from claimcurve.errors import UsageError
from claimcurve.settings.sections import ProductSettings
from claimcurve.stats.labels import folded

Model = TypeVar("Model", bound=BaseModel)
Own = TypeVar("Own", bound=ProductSettings)
Latest = Callable[[str], str]


def renumbered(settings: Own, latest: Latest) -> Own:
    """`latest` gives the mode of a number, and any other name as it is."""

    def with_modes(entries: list[Model]) -> list[Model]:
        named = ((each, getattr(each, "modes", None)) for each in entries)
        return [_with(each, modes=modes and list(dict.fromkeys(map(latest, modes)))) for each, modes in named]

    servicing = settings.policy.servicing
    servicing = _with(servicing, modes=rekeyed(servicing.modes, latest, "policy.servicing.modes"))
    return _with(
        settings,
        policy=_with(settings.policy, servicing=servicing),
        mode_costs=rekeyed(settings.mode_costs, latest, "mode_costs"),
        mode_hours=rekeyed(settings.mode_hours, latest, "mode_hours"),
        warranty=_with(settings.warranty, modes=rekeyed(settings.warranty.modes, latest, "warranty.modes")),
        spares=settings.spares and _with(settings.spares, not_stocked=list(map(latest, settings.not_stocked))),
        changes=with_modes(settings.changes),
        campaigns=with_modes(settings.campaigns),
    )


def _with(model: Model, **values: Any) -> Model:
    """A key that was not set stays so."""
    return model.model_copy(update={key: value for key, value in values.items() if value != getattr(model, key)})


def rekeyed(stated: Mapping[str, Any], latest: Latest, section: str) -> dict[str, Any]:
    """What is stated for the latest number holds. Without that, the older numbers must agree."""
    current = {folded(name) for name in stated if folded(latest(name)) == folded(name)}
    values: dict[str, Any] = {}
    first_named: dict[str, str] = {}
    for name, value in stated.items():
        mode = latest(name)
        if folded(name) in current:
            values[mode] = value
        elif folded(mode) not in current:
            other = first_named.setdefault(mode, name)
            if values.setdefault(mode, value) != value:
                raise UsageError(
                    f'claimcurve.toml: [{section}] differs for "{other}" and "{name}", which the parts list makes one '
                    f'mode. State it once, for "{mode}".'
                )
    return values
