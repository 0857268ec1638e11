"""A small seeded fleet, and the command run on it as a user runs it."""

import os
import subprocess
import sys
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import psutil

from claimcurve.db.reading import reading
from tests.orchestration.servers import PATIENCE

PRODUCTS = ("city", "hauler", "volt")
CLAIMS = 300
CLAIM_HEADER = "claim_id,unit_id,failure_date,failure_mode,cost\n"


def write_fleet(workspace):
    random = np.random.default_rng(7)
    sold = [date(2023, 1, 1) + timedelta(int(day)) for day in random.integers(0, 365, 600)]
    units = (f"U{n},{PRODUCTS[n % 3]},{day}\n" for n, day in enumerate(sold))
    claims = []
    for number, unit in enumerate(random.integers(0, len(sold), CLAIMS)):
        failed = sold[unit] + timedelta(int(random.integers(1, (date(2024, 6, 30) - sold[unit]).days)))
        claims.append(f"C{number},U{unit},{failed},{random.choice(['pump', 'seal'])},{random.integers(50, 500)}\n")
    workspace.inbox.mkdir(parents=True)
    workspace.settings_file.write_text("as_of = 2024-06-30\n")
    (workspace.inbox / "units.csv").write_text("unit_id,product,in_service_date\n" + "".join(units))
    (workspace.inbox / "claims.csv").write_text(CLAIM_HEADER + "".join(claims))


def claim_row(name):
    return f"{name},U1,2024-05-01,pump,100\n"


def drop_claim(workspace, name):
    (workspace.inbox / f"{name}.csv").write_text(CLAIM_HEADER + claim_row(name))


def ask(workspace, sql):
    with reading(workspace.database) as connection:
        return connection.execute(sql).fetchall()


def added_claims(workspace):
    """How many claims are published beyond the fleet's own, once the ledger and the curves are seen to agree."""
    [(in_ledger, in_curves)] = ask(
        workspace,
        "select (select count(*) from claims), (select sum(claims) from mcf_by_age where failure_mode = '(all)')",
    )
    assert in_ledger == in_curves
    return in_ledger - CLAIMS


def start(workspace, command, *arguments, **environment):
    """It runs in the folder above the workspace, which is how `processes_of` knows it."""
    return subprocess.Popen(
        [sys.executable, "-m", "claimcurve", command, workspace.root, *map(str, arguments)],
        env=os.environ | environment,
        cwd=workspace.root.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def finish(process):
    """The exit status, and all that was printed."""
    try:
        output, _ = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return process.returncode, output


def processes_of(workspace):
    """Every live process that a command on this workspace started, orphans too."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if f"{process.cwd()}/".startswith(f"{workspace.root.parent}/"):
                found.append(process)
    return found


def workers_of(workspace):
    """All but the pool's trackers of resources, which by design end a moment after the command."""
    found = []
    for process in processes_of(workspace):
        with suppress(psutil.Error):
            found += [process] if (command := process.cmdline()) and "resource_tracker" not in command[-1] else []
    return found


def listening_hosts(processes):
    hosts = set()
    for process in processes:
        with suppress(psutil.Error):
            hosts |= {each.laddr.ip for each in process.net_connections() if each.status == psutil.CONN_LISTEN}
    return hosts


def leftovers(workspace):
    return [path for path in workspace.root.rglob("*") if path.name == "scratch" or "draft" in path.name]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
