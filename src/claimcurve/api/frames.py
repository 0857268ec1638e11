"""Analyses data frames, with no workspace."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from claimcurve.api.results import Results
from claimcurve.errors import RefusedFileError, UsageError
from claimcurve.settings import FileRule, Settings
from claimcurve.settings.loading import settings_from
from claimcurve.store.workspace import Workspace


def analyse(
    units: Any = None,
    claims: Any = None,
    usage: Any = None,
    *,
    events: Any = None,
    nevada: Any = None,
    plan: Any = None,
    parts: Any = None,
    contracts: Any = None,
    rates: Any = None,
    settings: Mapping[str, Any] | None = None,
    only: str | Sequence[str] | None = None,
    strict: bool = False,
) -> Results:
    """Analyse data frames as a refresh analyses files, in this process and with no workspace.

    Parameters
    ----------
    units, claims, usage, events, nevada, plan, parts, contracts, rates
        Each a frame of pandas, Polars or Arrow, or a list of them. Their headers are matched as a file's are.
    settings
        What claimcurve.toml would hold. An entry of `files` matches a frame by the name of its argument.
    only
        The tables that are wanted. Only the steps that they need are run.
    strict
        Raise where an analysis fails, rather than return results that are `degraded`.

    Returns
    -------
    Results
        In a temporary folder, until they are closed or dropped.

    Raises
    ------
    ClaimcurveError
        With `strict`, where an analysis fails.
    UsageError
        For a wrong call or setting.
    RefusedFileError
        For a frame that cannot be read without guessing.
    """
    from claimcurve.pipeline.job import Request
    from claimcurve.pipeline.refresh import run_refresh
    from claimcurve.pipeline.registry import steps_for
    from claimcurve.pipeline.runner import LocalRunner
    from claimcurve.readers.frames import write_frame

    frames = _named(
        units=units,
        claims=claims,
        usage=usage,
        events=events,
        nevada=nevada,
        plan=plan,
        parts=parts,
        contracts=contracts,
        rates=rates,
    )
    wanted = None if only is None else (only,) if isinstance(only, str) else tuple(only)
    steps_for(wanted)
    with ExitStack() as held:
        folder = Path(held.enter_context(TemporaryDirectory(prefix="claimcurve-"))).resolve()
        workspace, database = Workspace(folder), folder / "results.duckdb"
        request = Request(output=database, strict=strict, settings=_settings(settings, frames), only=wanted)
        workspace.inbox.mkdir()
        for name, frame in frames.items():
            write_frame(frame, workspace.inbox / f"{name}.parquet")
        if refused := run_refresh(workspace, request, LocalRunner()).refused:
            raise RefusedFileError("\n".join(f"{Path(name).stem} is refused. {why}" for name, why in refused.items()))
        return Results(database, held.pop_all())


def _named(**arguments: Any) -> dict[str, Any]:
    """The frames of a list are numbered so that, as uploads of one day, they sort in its order."""
    frames: dict[str, Any] = {}
    for name, given in arguments.items():
        if isinstance(given, list | tuple):
            frames |= {f"{name}-{n:0{len(str(len(given)))}}": frame for n, frame in enumerate(given, 1)}
        elif given is not None:
            frames[name] = given
    if not frames:
        raise UsageError("There is nothing to analyse. Give units and claims, or events, or nevada.")
    return frames


def _settings(document: Mapping[str, Any] | None, frames: Mapping[str, Any]) -> Settings:
    if not isinstance(document, Mapping | None):
        raise UsageError(f"settings should be a dict with the keys of claimcurve.toml, not {type(document).__name__}.")
    settings = settings_from(document or {}, "settings")
    files = [
        rule if rule.match.endswith((".parquet", "*")) else rule.model_copy(update={"match": f"{rule.match}.parquet"})
        for rule in settings.files
    ]
    # A parts list with a column `system`, or contracts with no date, could pass for units.
    given = {name.partition("-")[0] for name in frames}
    stated = [FileRule(match=f"{kind}*", kind=kind) for kind in ("parts", "contracts", "rates") if kind in given]
    return settings.model_copy(update={"files": [*stated, *files]})
