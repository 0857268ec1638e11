"""The commands that ask about a slice of the fleet. They read the published results alone."""

from pathlib import Path
from typing import Annotated

import typer

from claimcurve.cli.options import HERE, Folder, Form, OfClose, Output, database_in
from claimcurve.cli.tables import Format, print_rows
from claimcurve.cli.terminal import err, one_message, plain, say
from claimcurve.errors import UsageError

Units = Annotated[list[str] | None, typer.Option(metavar="COND", help="SQL on the units, such as \"market = 'ES'\".")]
Claims = Annotated[list[str] | None, typer.Option(metavar="COND", help="SQL on the claims. It leaves all units in.")]
Products = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Count only this product. Repeat it for more.")
]
Segment = Annotated[str | None, typer.Option(metavar="NAME", help="Start from this entry of [[segments]].")]

_BRIEF = ("months_in_service", "units", "at_risk", "claims")
_ESTIMATES = ("claims_per_1000", "cost_per_unit", "rest_claims_per_1000", "ratio")


def rates(
    folder: Folder = HERE,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Split by it, such as market, system or build_month.")
    ] = None,
    at: Annotated[
        list[int] | None, typer.Option(metavar="MONTHS", help="Months in service.", show_default="1, 3, 6, each year")
    ] = None,
    units: Units = None,
    claims: Claims = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="rest|COLUMN", help="Add the ratio to the rest, or to a column's other values."),
    ] = None,
    product: Products = None,
    segment: Segment = None,
    form: Form = Format.TABLE,
    output: Output = None,
    close: OfClose = None,
) -> None:
    """Give claims per thousand units and cost per unit, for any slice and split."""
    from claimcurve.api import Results
    from claimcurve.api.questions import rates_asked

    with one_message(), Results(database_in(folder, close)) as results:
        target = output and results._checked_target(output)
        selection = results._ask().selected(_all_of(units), _all_of(claims), product or (), segment)
        table, notes, rest = rates_asked(selection, by or (), at, against)
        if target:
            from claimcurve.slices.saving import write_rates

            write_rates(target, table)
            say(f"Wrote {table.height:,} rows to the table rates in {output}.")
        elif form is Format.TABLE:
            keys = table.columns[: table.columns.index(_BRIEF[0])]
            estimates = [name for name in _ESTIMATES if name in table.columns]
            rows = (
                [*(row[name] for name in (*keys, *_BRIEF)), *(_with_bounds(row, name) for name in estimates)]
                for row in table.iter_rows(named=True)
            )
            print_rows([*keys, *_BRIEF, *estimates], rows, form)
        else:
            print_rows(table.columns, table.iter_rows(), form)
        for note in [*([f"The rest is {rest}."] if rest else []), *notes]:
            err.print(plain(note))


def _with_bounds(row: dict[str, float | None], name: str) -> str | None:
    def written(value: float | None) -> str:
        return "?" if value is None else f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"

    value, lower, upper = (row[name + side] for side in ("", "_lower", "_upper"))
    return None if value is None else f"{written(value)} ({written(lower)} to {written(upper)})"


def slice(
    output: Annotated[Path, typer.Option(metavar="FILE.duckdb|FILE.html", help="A database, or a report.")],
    folder: Folder = HERE,
    units: Units = None,
    claims: Claims = None,
    product: Products = None,
    segment: Segment = None,
    close: OfClose = None,
) -> None:
    """Work out the usual tables, or the report, for some of the units or claims."""
    from claimcurve.api import Results, Slice
    from claimcurve.store.workspace import Workspace

    with one_message(), Results(database := database_in(folder, close)) as results:
        selection = results._ask().selected(_all_of(units), _all_of(claims), product or (), segment)
        own, target = Slice(results, selection), output.expanduser().resolve()
        if target == Workspace.at(database.parent).report and Workspace.at(database.parent).store.is_dir():
            raise UsageError("--output cannot be the published report. Name another file.")
        written = own.report(output) if output.suffix.lower() in (".html", ".htm") else own.save(output)
        say("Wrote {}: {units:,} units in service and {claims:,} claims.".format(written, **selection.totals()))
        for note in selection.notes():
            err.print(plain(note))
        if failures := own.sql("from analysis_status where status = 'failed'").to_dicts():
            err.print(plain("Failed: {analysis} of {product}: {reason}".format(**failures[0]), "red"))


def explore(
    folder: Folder = HERE,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="On 127.0.0.1.", show_default="4300, or any that is free")
    ] = None,
    close: OfClose = None,
) -> None:
    """Serve the report live, with filters and a split, to a browser on this machine."""
    from claimcurve.explore.serving import serve

    with one_message():
        serve(database_in(folder, close), port, say)


def _all_of(conditions: list[str] | None) -> str | None:
    """An option that is given twice means both."""
    stated = [each for each in conditions or () if each.strip()]
    return " AND ".join(f"({each}\n)" for each in stated) if len(stated) > 1 else next(iter(stated), None)
