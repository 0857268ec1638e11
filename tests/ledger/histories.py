"""Made-up histories of exports, in which each unit, claim and reading is corrected in its own way."""

import random
from contextlib import suppress
from datetime import date, timedelta

import polars as pl

from claimcurve.db.reading import reading
from claimcurve.db.sqlfiles import files_in
from claimcurve.errors import UsageError
from claimcurve.pipeline.job import Request
from claimcurve.pipeline.refresh import run_refresh
from claimcurve.pipeline.runner import LocalRunner
from claimcurve.store.forgetting import forget

SETTINGS = [
    f"as_of = 2024-06-30\nwarranty.age_limit = 150\n{more}"
    for more in (
        "currencies = { EUR = 1, USD = 0.9 }",
        "currencies = { EUR = 1, USD = [{ from = 2023-01-01, rate = 0.9 }, { from = 2024-03-15, rate = 0.8 }] }",
        "currencies = { EUR = 1, USD = 0.9 }\n[[files]]\nmatch = 'claims-1*'\nsource = 'north'",
    )
]
UNITS = [f"U{number}" for number in range(30)]
FIRST_FILES = ("units-0.csv", "claims-1.csv")  # are never forgotten, so that some claims count
OPTIONAL = {"units": ["plant", "updated_at"], "claims": ["line", "status", "updated_at", "cost", "dealer"], "usage": []}


class Exporter:
    """A source system whose records change, and the files that it writes into a workspace."""

    def __init__(self, bench, seed):
        self.bench, self.random, self.files = bench, random.Random(seed), 0
        self.records = {
            "units": [[self.unit(unit)] for unit in [*UNITS, None, None]],
            "claims": [self.claim(number) for number in range(60)],
            "usage": [[self.reading()] for _ in range(30)],
        }
        self.left_out = {kind: self.some_columns(kind) for kind in OPTIONAL}
        bench.set(self.random.choice(SETTINGS))
        for kind in self.records:
            self.export(kind)

    def act(self):
        pick = self.random.choice
        action = pick(["export"] * 5 + ["replace", "forget", "set", "damage"])
        names = sorted(path.name for path in self.bench.workspace.inbox.iterdir())
        if action == "export":
            for kind in self.random.sample(["claims", "claims", "units", "usage"], 3):
                self.export(kind)
        elif action == "replace":
            self.export((name := pick(names)).partition("-")[0], name)
        elif action == "forget":
            with suppress(UsageError):
                forget(self.bench.workspace, pick([name for name in names if name not in FIRST_FILES] or ["none"]))
        elif action == "set":
            self.bench.set(pick(SETTINGS))
        else:
            pick(sorted(self.bench.workspace.parsed.glob("*/*"))).write_bytes(b"rot")

    def export(self, kind, name=None):
        for record in self.records[kind]:
            if self.random.random() < 0.15:
                self.change(kind, record)
        share = self.random.choice([1, 1, 0.8])
        rows = [row for record in self.records[kind] if self.random.random() < share for row in record]
        if self.random.random() < 0.3:
            self.random.shuffle(rows)
        left_out = self.left_out[kind] if self.random.random() < 0.8 else self.some_columns(kind)
        table = pl.DataFrame(rows, dict.fromkeys(rows[0], pl.String), strict=False).drop(left_out)
        table.write_csv(self.bench.workspace.inbox / (name or f"{kind}-{self.files}.csv"))
        self.files += 1

    def change(self, kind, record):
        row = self.random.choice(record)
        other = {"units": lambda: self.unit(row["unit_id"]), "claims": self.line, "usage": self.reading}[kind]()
        if self.random.random() < 0.3:
            record.append(row | self.random.choice([{}, other if kind != "usage" else {"usage": other["usage"]}]))
        else:
            column = self.random.choice(sorted(other))
            row[column] = other[column]

    def some_columns(self, kind):
        return [name for name in OPTIONAL[kind] if self.random.random() < 0.25]

    def day(self, first, days):
        return (
            "never" if self.random.random() < 0.03 else str(date(2024, *first) + timedelta(self.random.randrange(days)))
        )

    def stamp(self):
        return self.random.choice([None, "2024-07-01 08:00", "2024-07-02 08:00"])

    def unit(self, unit):
        row = {"unit_id": unit, "in_service_date": self.day((1, 1), 20), "plant": self.random.choice("NS")}
        return row | {"updated_at": self.stamp()}

    def reading(self):
        row = {"unit_id": self.random.choice(UNITS), "reading_date": self.day((6, 1), 3)}
        return row | {"usage": self.random.randrange(900, 1000)}

    def claim(self, number):
        first = self.line() | {"claim_id": f"C{number}" if number % 4 else None}
        more = [{"line": first["line"] and 2, "cost": self.line()["cost"]}] * (self.random.random() < 0.3)
        return [first, *(first | each for each in more)]

    def line(self):
        pick = self.random.choice
        return {
            "line": pick([None, 1, 1, 3]),
            "unit_id": pick([*UNITS, "unknown"]),
            "failure_date": self.day((1, 10), 170),
            "failure_mode": pick(["pump", "Pump", "fan"]),
            "line_type": pick(["parts"] * 5 + ["supplier recovery"]),
            "cost": pick([-20, 0, 20, 20, 35.25, 100, None]),
            "currency": pick(["EUR", "USD"]),
            "status": pick(["paid", "paid", "pending", "rejected"]),
            "dealer": pick("xy"),
            "updated_at": self.stamp(),
        }


def ledger_of(workspace):
    """Its tables of what went in, and its warnings, with no analysis."""
    found = {}

    class Stopping(LocalRunner):
        def run(self, task, work, is_degraded=None):
            result = work()
            if task.name != "Build the ledger":
                return result
            result.tables.write()
            with reading(result.tables.draft) as connection:
                found.update({name: connection.table(name).pl() for name in files_in("outputs")})
            found["warnings"] = pl.DataFrame({"message": sorted(each.message for each in result.cautions)})
            raise InterruptedError

    with suppress(InterruptedError):
        run_refresh(workspace, Request(force=True), Stopping())
    return found
