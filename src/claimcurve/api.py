"""claimcurve from Python. docs/api.md says what is public."""

import html
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self
from weakref import finalize

import polars as pl

from claimcurve.db.reading import reading, users_query
from claimcurve.db.sqlfiles import quoted_name
from claimcurve.errors import RefusedFileError, UsageError
from claimcurve.results.summary import summary_of
from claimcurve.schema import known_table
from claimcurve.settings import FileRule, Settings
from claimcurve.settings.loading import settings_from
from claimcurve.store.closes import results_of
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import Workspace


class Results:
    """The result tables of one analysis or refresh, as Polars frames. A later refresh does not change them.

    Attributes
    ----------
    tables
        The names of the tables.
    close
        Call it to let go of the database, as the end of a `with` block does.
    """

    def __init__(self, database: Path, held: ExitStack | None = None) -> None:
        """Use `analyse` or `load`."""
        held = held or ExitStack()
        self.close = finalize(self, held.close)
        self._connection = held.enter_context(reading(database))
        self.tables: list[str] = [name for (name,) in self._connection.execute("show tables").fetchall()]

    def __getitem__(self, table: str) -> pl.DataFrame:
        """One whole table.

        Parameters
        ----------
        table
            Its name in docs/dictionary.md.

        Returns
        -------
        polars.DataFrame

        Raises
        ------
        UsageError
            If there is no such table.
        """
        if table not in self.tables:
            raise UsageError(f"These results have no table {known_table(table)}. `claimcurve run` adds it.")
        return self.sql(f"from {quoted_name(table)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self.tables)

    def __contains__(self, table: object) -> bool:
        return table in self.tables

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> pl.DataFrame:
        """The answer to one SELECT statement in DuckDB's dialect.

        Parameters
        ----------
        query
            The statement. It can change nothing, and touch no file.
        parameters
            A list of values for its `?`, or a dict for its `$name`.

        Returns
        -------
        polars.DataFrame

        Raises
        ------
        UsageError
            If it is not one valid SELECT.
        """
        with users_query(self._connection, query):
            return self._connection.sql(query, params=parameters or None).pl()

    @property
    def degraded(self) -> bool:
        """Whether an analysis failed. The table `analysis_status` says which."""
        return self.sql("from analysis_status where status = 'failed'").height > 0

    def summary(self) -> dict[str, list[str]]:
        """What `claimcurve run` prints: headings with their lines."""
        return summary_of(self._connection, self["alerts"].to_dicts(), {}, "Alerts")

    def report(self, path: str | Path, product: str | None = None) -> Path:
        """Write the report as one HTML file.

        Parameters
        ----------
        path
            A name that ends in .html. A file that is there is replaced.
        product
            The only product that gets charts. By default, all do.

        Returns
        -------
        Path
            Of the file.

        Raises
        ------
        UsageError
            For another kind of name, or an unknown product.
        """
        from claimcurve.report.page import report_page

        target = Path(path).expanduser()
        if target.suffix.lower() not in (".html", ".htm") or target.is_dir():
            raise UsageError(f"The report needs a file name such as report.html, not {target}.")
        write_whole(target, report_page(self._connection, [], None, product=product).encode())
        return target

    def __repr__(self) -> str:
        parts = ("\n  ".join([heading, *lines]) for heading, lines in self._overview().items())
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return "".join(
            f"<h4>{html.escape(heading)}</h4><ul>{''.join(f'<li>{html.escape(line)}</li>' for line in lines)}</ul>"
            for heading, lines in self._overview().items()
        )

    def _overview(self) -> dict[str, list[str]]:
        if not self.close.alive:
            return {"These results are closed.": []}
        filled = [name for name in self.tables if self.sql(f"select 1 from {quoted_name(name)} limit 1").height]
        return self.summary() | {"Tables with rows": [", ".join(filled)]}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def load(workspace: str | Path = ".", close: str | None = None) -> Results:
    """Open published results.

    Parameters
    ----------
    workspace
        A workspace's folder, or a database that `--output` wrote.
    close
        The name of one of its closes, whose frozen results are wanted.

    Returns
    -------
    Results

    Raises
    ------
    UsageError
        If nothing is published there, or no close has that name.
    """
    path = Path(workspace).expanduser()
    return Results(path if path.is_file() and close is None else results_of(Workspace.at(path), close))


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
