"""Published results in Python, whole or a slice of them."""

import html
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from weakref import finalize

import polars as pl
from duckdb import DuckDBPyConnection as Connection

from claimcurve.api.questions import Names, Questions, rates_asked
from claimcurve.db.reading import reading, users_query
from claimcurve.db.sqlfiles import quoted_name
from claimcurve.errors import UsageError
from claimcurve.results.summary import summary_of
from claimcurve.schema import TABLES, known_table
from claimcurve.store.closes import results_of
from claimcurve.store.files import write_whole
from claimcurve.store.workspace import Workspace, check_output

if TYPE_CHECKING:
    import altair

    from claimcurve.slices.selection import Selection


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
        self._database = database
        self._questions = Questions(self._connection)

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

    def rates(
        self,
        by: Names = (),
        at: int | Sequence[int] | None = None,
        units: str | None = None,
        claims: str | None = None,
        *,
        against: str | None = None,
        product: Names = (),
        segment: str | None = None,
    ) -> pl.DataFrame:
        """Claims per thousand units and cost per unit, at some months in service, with their bounds.

        Parameters
        ----------
        by
            Columns of the units or the claims, or such periods as production_month and sale_year. Products are
            pooled unless it names `product`.
        at
            Months in service. By default 1, 3, 6 and each whole year that some unit has reached.
        units
            A condition in SQL on the table `units`. It removes exposure and claims together.
        claims
            A condition on the table `claims`. It removes claims only.
        against
            "rest" adds each row's ratio to what the condition leaves out. A column of `by` adds that to its other
            values.
        product
            The only products that count, in the slice and in the rest.
        segment
            The name of an entry of `[[segments]]` or `[[investigations]]`, whose conditions then hold too.

        Returns
        -------
        polars.DataFrame
            What could mislead in it is raised as a `UserWarning`.

        Raises
        ------
        UsageError
            For a wrong column or condition, or a slice with no unit in service.
        """
        found = rates_asked(self._ask().selected(units, claims, product, segment), by, at, against)
        for note in found.notes:
            warnings.warn(note, stacklevel=2)
        return found.table

    def slice(
        self, units: str | None = None, claims: str | None = None, *, product: Names = (), segment: str | None = None
    ) -> "Slice":
        """The results for some of the units or claims. Each table is worked out when it is first asked for.

        Parameters
        ----------
        units, claims, product, segment
            As for `rates`.

        Returns
        -------
        Slice
            `Results` that last for as long as these are open.

        Raises
        ------
        UsageError
            For a wrong condition, or a slice with no unit in service.
        """
        selection = self._ask().selected(units, claims, product, segment)
        for note in selection.notes():
            warnings.warn(note, stacklevel=2)
        return Slice(self, selection)

    def similar(self, text: str | None = None, *, claim: str | None = None, limit: int = 20) -> pl.DataFrame:
        """The claims whose notes are most like a phrase, or like one claim's. Slips and word order hardly matter.

        Parameters
        ----------
        text
            Some words, in the language of the notes.
        claim
            Or a `claim_id`. That claim is left out of the answer.
        limit
            At most so many claims.

        Returns
        -------
        polars.DataFrame
            Rows of `claims`, the nearest first, with their `likeness` from 0 to 1. A slice gives only its own.

        Raises
        ------
        UsageError
            Unless just one of `text` and `claim` is given; for an unknown claim; and where no claim has a note.
        """
        return self._ask().similar(text, claim, limit)

    def _ask(self) -> Questions:
        if not self._is_open:
            raise UsageError("These results are closed.")
        return self._questions

    def plot(self, chart: str = "mcf", product: str | None = None, mode: str | None = None) -> "altair.TopLevelMixin":
        """One of the main charts, for a notebook.

        Parameters
        ----------
        chart
            Its name in docs/api.md, such as "mcf", "build_month" or "forecast".
        product
            By default, the one with most claims.
        mode
            By default, all together or each apart, as suits the chart.

        Returns
        -------
        altair.TopLevelMixin
            A chart with its data in it, to show, change or save.

        Raises
        ------
        UsageError
            For an unknown chart, product or mode.
        NotEstimableError
            Where the chart's table has no rows for them.
        """
        from claimcurve.report.notebook import plot

        return plot(self.sql, chart, product, mode)

    @property
    def degraded(self) -> bool:
        """Whether an analysis failed. The table `analysis_status` says which."""
        return self.sql("from analysis_status where status = 'failed'").height > 0

    def summary(self) -> dict[str, list[str]]:
        """What `claimcurve run` prints: headings with their lines."""
        return summary_of(self._complete(), self["alerts"].to_dicts(), {}, "Alerts")

    def _complete(self) -> Connection:
        """The connection, with every table on it."""
        return self._connection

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
        write_whole(target, report_page(self._complete(), [], None, product=product).encode())
        return target

    @property
    def _is_open(self) -> bool:
        return self.close.alive

    def _checked_target(self, path: Path) -> Path:
        """Of a database that is to be written beside these results."""
        target = path.expanduser().resolve()
        if target == self._database.resolve():
            raise UsageError(f"{target} holds the results that are being read. Name another file.")
        for folder in (self._database.parent, *target.parents):
            check_output(target, Workspace.at(folder))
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


class Slice(Results):
    """The results for some of the units or claims. `Results.slice` makes one."""

    def __init__(self, whole: Results, selection: "Selection") -> None:
        """Use `Results.slice`."""
        from claimcurve.pipeline.slicing.tables import SliceTables

        self._whole, self._tables = whole, SliceTables(selection)
        self._connection, self._database = self._tables.connection, whole._database
        self._questions = Questions(self._connection, selection)
        self.close = finalize(self, self._connection.close)
        self.tables = sorted(TABLES)

    def __getitem__(self, table: str) -> pl.DataFrame:
        rows = super().__getitem__(table)
        if rows.is_empty() and (reasons := self._tables.findings.why_empty(table)):
            warnings.warn(f"This slice has no {table}. {' '.join(reasons[:3])}", stacklevel=2)
        return rows

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> pl.DataFrame:
        self._check_open()
        self._tables.make_for(query)
        return super().sql(query, parameters)

    def save(self, path: str | Path) -> Path:
        """Work every table out, and write them as a database that `load` and `claimcurve query` can read.

        Parameters
        ----------
        path
            A name that ends in .duckdb. A file that is there is replaced.

        Returns
        -------
        Path
            Of the file.

        Raises
        ------
        UsageError
            For another kind of name, or the place of the results that it is a slice of.
        """
        target = self._checked_target(Path(path))
        self._check_open()
        self._tables.write(target)
        return target

    def _complete(self) -> Connection:
        self._check_open()
        self._tables.make(TABLES)
        return self._connection

    def _check_open(self) -> None:
        if not self._is_open:
            raise UsageError("This slice is closed, or the results that it was taken from are.")

    @property
    def _is_open(self) -> bool:
        return self.close.alive and self._whole._is_open

    def _overview(self) -> dict[str, list[str]]:
        if not self._is_open:
            return {"These results are closed.": []}
        selection = self._tables.selection
        size = "{units:,} units in service and {claims:,} claims".format(**selection.totals())
        return {
            f"A slice: {selection.words}": [
                size,
                *selection.notes(),
                "Each table is worked out when it is first asked for.",
            ]
        }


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
