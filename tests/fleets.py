"""Refreshes small workspaces in this process: every stage of the flow, without Prefect around it."""

from pathlib import Path

from claimcurve.ingest.standing import settle
from claimcurve.ingest.validation import validate_tables
from claimcurve.job import Request, prepare_job
from claimcurve.ledger.build import build_ledger
from claimcurve.results.assembling import assemble
from claimcurve.results.handover import analyse_file
from claimcurve.results.publishing import publish
from claimcurve.results.reading import reading
from claimcurve.workspace import Workspace


def refresh_directly(folder, **request):
    workspace = Workspace.existing(folder)
    with workspace.turn():
        job = prepare_job(workspace, Request(**request))
        standings = settle(workspace, job.uploads, job.settings)
        loaded = [each.parsed for each in standings if each.status == "loaded"]
        checks = validate_tables(workspace, [(parsed, part) for parsed in loaded for part in parsed.parts])
        ledger = build_ledger(job, standings, checks)
        ledger.tables.write()
        assemble(job, ledger, [analyse_file(product.path) for product in ledger.products])
        return publish(job, standings, ledger, None)


class Bench:
    """A workspace to drop files into and ask questions of."""

    def __init__(self, root: Path, settings="as_of = 2024-06-30"):
        self.workspace = Workspace.at(root)
        self.workspace.inbox.mkdir(parents=True)
        self.set(settings)

    def set(self, settings):
        self.workspace.settings_file.write_text(settings)

    def drop(self, **files):
        """Write each text to inbox/<name>.csv, without its indentation."""
        for name, text in files.items():
            lines = [line.strip() for line in text.strip().splitlines()]
            (self.workspace.inbox / f"{name}.csv").write_text("\n".join(lines) + "\n")

    def refresh(self, **files):
        self.drop(**files)
        return refresh_directly(self.workspace.root)

    def ask(self, sql):
        with reading(self.workspace.database) as connection:
            return connection.execute(sql).fetchall()

    def reasons(self):
        return self.ask("select source_file, source_row, reason from set_aside_rows order by all")

    def warnings(self):
        return " ".join(message for (message,) in self.ask("select message from warnings"))
