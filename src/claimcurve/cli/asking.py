"""The commands that answer from results or a stated model. None of them loads Prefect."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from claimcurve.cli.options import HERE, Folder, Form, OfClose, Output, database_in
from claimcurve.cli.tables import Format, as_json, print_rows
from claimcurve.cli.terminal import one_message, say
from claimcurve.errors import UsageError

_WHAT_IF_ANSWERS = (
    "expected_cost",
    "policy_equal_risk",
    "policy_pro_rata",
    "policy_servicing",
    "policy_part_servicing",
    "policy_burn_in",
    "warranty_shapes",
    "contract_prices",
)


class FileFormat(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One SELECT statement, in DuckDB's dialect.")],
    folder: Folder = HERE,
    form: Form = Format.TABLE,
    close: OfClose = None,
) -> None:
    """Ask the published results a question in SQL. It cannot change them."""
    from claimcurve.db.reading import answering

    with one_message(), answering(database_in(folder, close), sql) as (names, rows):
        print_rows(names, rows, form)


def export(
    to: Annotated[
        Path, typer.Option(metavar="FILE.xlsx|FOLDER", help="A workbook, a folder for a file a table, or FILE.html.")
    ],
    folder: Folder = HERE,
    form: Annotated[FileFormat, typer.Option("--format", help="Of the files in a folder.")] = FileFormat.CSV,
    close_pack: Annotated[bool, typer.Option("--close-pack", help="Just what a close needs, as one workbook.")] = False,
    product: Annotated[str | None, typer.Option(metavar="NAME", help="In a report, chart just this product.")] = None,
    close: OfClose = None,
) -> None:
    """Write the result tables as a workbook, as CSV or Parquet files, or as a report."""
    from claimcurve.results.export import export_close_pack, export_results

    with one_message():
        database = database_in(folder, close)
        if to.suffix.lower() == ".html" and not close_pack and not to.is_dir():
            from claimcurve.api import load

            with load(database) as results:
                written = [results.report(to, product)]
        elif product:
            raise UsageError("--product is for a report, as in --to one.html.")
        else:
            written = [export_close_pack(database, to)] if close_pack else export_results(database, to, form.value)
    say(f"Wrote {written[0]}." if len(written) == 1 else f"Wrote {len(written)} files to {to}.")


def diff(
    folder: Folder = HERE,
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="CLOSE|FILE|FOLDER",
            help="A close's name, a database, or what `export` wrote.",
            show_default="the last refresh",
        ),
    ] = None,
    form: Form = Format.TABLE,
    close: OfClose = None,
) -> None:
    """Say what changed: the headline figures, and the files, rows and settings behind them."""
    from claimcurve.results.differences import Difference, differences
    from claimcurve.store.closes import load_closes
    from claimcurve.store.workspace import Workspace

    with one_message():
        workspace = Workspace.at(folder)
        if close and not against:
            raise UsageError("--close needs --against: an earlier close, a database or an export.")
        if against and not against.exists() and load_closes(workspace):
            against = database_in(folder, against.as_posix())
        found = differences(database_in(folder, close), against or workspace.previous, is_snapshot=against is None)
    if form is not Format.TABLE:
        print_rows(Difference._fields, found, form)
        return
    for kind, heading in {"figure": "Figures", "file": "Files", "rows": "Claims", "setting": "Settings"}.items():
        if lines := [each.words for each in found if each.kind == kind]:
            say(heading, "bold")
            say("".join(f"  {line}\n" for line in lines))
    if not found:
        say("Nothing changed.")


def what_if(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="Limits, models and costs to try.")],
    workspace: Annotated[Path | None, typer.Option(metavar="DIR", help="Start from this workspace's fits.")] = None,
    product: Annotated[str | None, typer.Option(metavar="P", help="The workspace's product.")] = None,
    output: Output = None,
    form: Form = Format.TABLE,
) -> None:
    """Price and optimise a stated model, or a workspace's fitted one under other terms."""
    from claimcurve.pipeline import what_if as scenarios

    with one_message():
        tables = scenarios.what_if(scenario, workspace, product)
        if output:
            _write_what_if(output.resolve(), workspace, tables)
        _print_what_if({name: table.to_pylist() for name, table in tables.items()}, form)


def _write_what_if(output: Path, workspace: Path | None, tables: dict[str, Any]) -> None:
    from claimcurve.results.building.publishing import write_database
    from claimcurve.store.workspace import Workspace, check_output

    check_output(output, Workspace.at(workspace or output.parent))
    write_database(output, tables)


def _print_what_if(tables: dict[str, list[dict[str, Any]]], form: Format) -> None:
    from claimcurve.results.recommendations import in_words

    answers = {name: tables[name] for name in _WHAT_IF_ANSWERS if tables.get(name)}
    if form is Format.JSON:
        print(as_json(answers | {name: tables.get(name, []) for name in ("recommendations", "analysis_status")}))
        return
    if form is Format.CSV:
        rows = [{"table": name} | row for name, rows in answers.items() for row in rows]
        names = list({name: None for row in rows for name in row})
        print_rows(names, ([row.get(name) for name in names] for row in rows), form)
        return
    for title, rows in answers.items():
        names = [name for name in rows[0] if name != "product" and any(row[name] is not None for row in rows)]
        print_rows(names, ([row[name] for name in names] for row in rows), form, title)
        say()
    for row in tables.get("recommendations", []):
        say(in_words(row))
    for row in tables.get("analysis_status", []):
        # A family that the scenario sets but cannot answer is among the warnings, so skips matter only if all are.
        if row["reason"] and row["analysis"] in _WHAT_IF_ANSWERS and (row["status"] != "skipped" or not answers):
            say(f"{row['analysis']} ({row['status']}): {row['reason']}", "dim")
    for row in tables.get("warnings", []):
        say(f"Warning: {row['message']}")
