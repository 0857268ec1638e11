"""Refreshes small workspaces in this process, with the local runner."""

from contextlib import suppress
from pathlib import Path

from claimcurve.db.reading import reading
from claimcurve.pipeline.failures import explaining
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import run_refresh
from claimcurve.pipeline.runner import LocalRunner
from claimcurve.pipeline.workers import Source
from claimcurve.store.workspace import Workspace


class WithoutReport(LocalRunner):
    """Leaves an empty page, which saves a third of a small refresh."""

    def __init__(self, workspace):
        self.page = workspace.scratch / workspace.report.name

    def run(self, task, work, is_degraded=None):
        if task.name != "Write the report":
            return work()
        self.page.touch()
        return self.page


def refresh_locally(folder, report=True, **request):
    workspace = Workspace.existing(folder)
    return run_refresh(workspace, Request(**request), LocalRunner() if report else WithoutReport(workspace))


def call_here(_function, arguments, **_):
    """In place of `refreshing.call_in_child`, it makes `claimcurve run` do without Prefect, and without the report."""
    preview, _dask = arguments
    with explaining():
        return run_refresh(preview.workspace, preview.request, WithoutReport(preview.workspace))


def products_in(folder):
    """As the ledger hands them to the analyses."""
    found = []

    class Stopping(LocalRunner):
        def sharing(self, products):
            found.extend(Source(each.path, {}).load() for each in products)
            raise InterruptedError

    with suppress(InterruptedError):
        run_refresh(Workspace.existing(folder), Request(force=True), Stopping())
    return found


class Bench:
    """A workspace to drop files into and ask questions of."""

    has_report = True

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
        return refresh_locally(self.workspace.root, self.has_report)

    def ask(self, sql):
        with reading(self.workspace.database) as connection:
            return connection.execute(sql).fetchall()

    def reasons(self):
        return self.ask("select source_file, source_row, reason from set_aside_rows order by all")

    def warnings(self):
        return " ".join(message for (message,) in self.ask("select message from warnings"))


class TableBench(Bench):
    """For tests that read only the tables."""

    has_report = False
