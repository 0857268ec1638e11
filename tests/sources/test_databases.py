"""`[[sources]]`, against real databases."""

import socket
import sqlite3
from contextlib import closing

import psycopg
import pymysql
import pytest

import claimcurve
from claimcurve.errors import ClaimcurveError
from claimcurve.orchestration import refreshing
from claimcurve.settings import FileRule
from claimcurve.settings.sources import Source
from claimcurve.sources import connections
from claimcurve.sources import snapshots as snapshots_module
from claimcurve.store.forgetting import forget
from tests.bench import call_here, refresh_locally
from tests.readers.support import column, unreadable_rows
from tests.sources.support import SECRET, holders_of, snapshots, source, table_from

ROWS = "('C1', 'A', '2024-02-01', 1.234), ('C2', 'B', '2024-03-01', 50)"


def in_sqlite(bench, script):
    with closing(sqlite3.connect(bench.workspace.root / "erp.db")) as connection:
        connection.executescript(script)


def test_a_snapshot_is_an_upload(bench):
    in_sqlite(bench, f"create table c (claim_id, unit_id, failure_date, cost); insert into c values {ROWS}")
    source(bench, "sqlite:///erp.db", "select * from c order by random()")
    bench.refresh()
    assert bench.ask("select source_file, sum(cost)::double from claims group by 1") == [("erp", 51.234)]
    assert not any(bench.refresh().refreshed for _ in range(2))
    in_sqlite(bench, "insert into c values ('C3', 'B', '2024-04-01', 7)")
    bench.refresh()
    assert bench.ask("select version, status from uploads where source_file = 'erp'") == [
        (1, "replaced"),
        (2, "loaded"),
    ]

    source(bench, "sqlite:///erp.db", "delete from c returning *")
    outcome = bench.refresh()
    assert "readonly" in outcome.failures[0] and "stays in force" in outcome.failures[0]
    assert bench.ask("select count(*), (select last(status) from runs) from claims") == [(3, "degraded")]
    with pytest.raises(ClaimcurveError, match="strict"):
        refresh_locally(bench.workspace.root, strict=True)
    bench.set("as_of = 2024-06-30")
    forget(bench.workspace, "erp")
    bench.refresh()
    assert bench.ask("select count(*) from claims") == [(0,)]


def test_a_run_reads_each_source_once_and_starts_prefect_only_for_a_change(bench, monkeypatch):
    def counted(calls, function):
        return lambda *arguments, **options: calls.append(1) or function(*arguments, **options)

    reads, flows = [], []
    monkeypatch.setattr(snapshots_module, "call_apart", counted(reads, snapshots_module.call_apart))
    monkeypatch.setattr(refreshing, "call_in_child", counted(flows, call_here))
    in_sqlite(bench, f"create table c (claim_id, unit_id, failure_date, cost); insert into c values {ROWS}")
    source(bench, "sqlite:///erp.db", "select * from c")
    assert [claimcurve.refresh(bench.workspace.root).refreshed for _ in range(2)] == [True, False]
    assert (len(reads), len(flows)) == (2, 1)


def test_in_sqlite_an_odd_cell_costs_no_more_than_its_row(bench):
    rows = "('A', 125.375), ('B', '12,50'), ('C', 3), (cast(x'44e9' as text), 1), ('E', 9e999), ('F', null)"
    in_sqlite(bench, f"create table c (unit_id, cost); insert into c values {rows}")
    table = table_from(bench, "sqlite:///erp.db", "select *, '2024-02-01' as failure_date from c")
    assert (column(table, "cost"), unreadable_rows(table)) == ([125.375, 12.5, 3, 1, None, None], [5, 6])


def test_times_between_failures_need_a_source_that_keeps_its_order(bench):
    in_sqlite(bench, "create table c (unit_id, hours, event); insert into c values ('A', 500, 1), ('A', 100, 0)")
    asked = bench, "sqlite:///erp.db", "select * from c order by rowid", [FileRule(match="*", ages="gaps")]
    with pytest.raises(ClaimcurveError, match="ordered = true"):
        table_from(*asked)
    assert column(table_from(*asked, ordered=True), "age") == [500, 600]


@pytest.fixture
def erp(postgresql, monkeypatch):
    """A connection to PostgreSQL, and its address for a source."""
    monkeypatch.setenv("ERP_PASSWORD", SECRET)
    login = {"host": "127.0.0.1", "port": postgresql, "user": "reader", "password": SECRET, "autocommit": True}
    with psycopg.connect(**login, dbname="postgres") as connection:
        yield connection, f"postgresql://reader:${{ERP_PASSWORD}}@127.0.0.1:{postgresql}/postgres"


def test_postgresql(bench, erp, postgresql, monkeypatch, caplog):
    db, url = erp
    db.execute("create table c (claim_id text, unit_id text, failure_date timestamptz, cost numeric)")
    db.execute(f"insert into c values {ROWS}; create sequence s")
    db.execute("insert into c select n, 'A', '2024-03-24 20:00+00', 1 from generate_series(1, 25000) n")
    monkeypatch.setenv("PGTZ", "Asia/Kolkata")
    source(bench, url, "select * from c where claim_id like '%';")
    assert not bench.refresh().degraded
    assert bench.ask("select count(*), sum(cost)::double, max(failure_date)::text from claims") == [
        (25002, 25051.234, "2024-03-24")
    ]
    for zone in ("Asia/Tokyo", "+09:00"):
        in_tokyo = table_from(bench, url, "select * from c where claim_id = '1'", timezone=zone)
        assert column(in_tokyo, "failure_date") == ["2024-03-25"]
    assert "read-only transaction" in snapshots(bench, url, "select nextval('s')").down["erp"]
    for wrong in (f"reader:wrong-{SECRET}@127.0.0.1:{postgresql}/postgres", f"reader:s3cr%zz@127.0.0.1:{postgresql}"):
        source(bench, f"postgresql://{wrong}".replace("/t@pass", ""), "select 1")
        assert "s3cr" not in bench.refresh().failures[0] + caplog.text + str(bench.ask("from settings"))
        assert holders_of("s3cr", bench) == []


def test_postgresqls_own_values(bench, erp):
    odd = "('A', date 'infinity', 1), ('B', '20245-01-01', 1), ('C', '2024-02-01', numeric 'NaN')"
    rows = odd + "".join(f", ('{unit}', '2024-02-01', 125.375)" for unit in "DEFG")
    table = table_from(bench, erp[1], f"select * from (values {rows}) c (unit_id, failure_date, cost)")
    assert (unreadable_rows(table), column(table, "cost")[-1]) == ([2, 3, 4], 125.375)
    rows = "('A', interval '36 months', date 'infinity'), ('B', '1 year 6 mons', null), ('C', '90 days', '2024-05-01')"
    table = table_from(bench, erp[1], f"select * from (values {rows}) u (unit_id, age_limit, end_date)")
    assert (column(table, "age_limit"), column(table, "end_date")) == ([1096, 548, 90], [None, None, "2024-05-01"])


def test_a_database_with_no_encoding(bench, erp):
    erp[0].execute("create database bytes encoding 'SQL_ASCII' template template0 locale 'C'")
    rows = r"('VIN1', E'T\xc3\xbcr', E'\xe9'), ('VIN2', E'T\xfcr', ''), ('VIN3', 'seal', '')"
    query = f"select *, date '2024-02-01' as failure_date from (values {rows}) c (vin, failure_mode, note)"
    table = table_from(bench, erp[1].replace("/postgres", "/bytes?client_encoding=utf8"), query)
    assert (column(table, "unit_id"), unreadable_rows(table)) == (["VIN1", "VIN2", "VIN3"], [3])
    assert column(table, "failure_mode")[0] == "Tür"


def test_a_locked_or_slow_postgresql_is_given_up(bench, erp):
    db, url = erp
    db.execute("create table busy (unit_id text)")
    with db.transaction():
        db.execute("lock table busy")
        assert "`lock_timeout`" in snapshots(bench, url, "select * from busy", lock_timeout=1).down["erp"]
    assert "over 2 seconds" in snapshots(bench, url, "select pg_sleep(600)", timeout=2).down["erp"]


def test_mariadb(bench, mariadb, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", SECRET)
    url = f"mysql://reader:${{ERP_PASSWORD}}@127.0.0.1:{mariadb}/erp"
    login = {"host": "127.0.0.1", "port": mariadb, "user": "reader", "password": SECRET}
    with pymysql.connect(**login, database="erp", autocommit=True) as db, db.cursor() as cursor:
        cursor.execute(
            "create table c (vin varbinary(9), failure_date timestamp null, report_date date, cost decimal(9, 3), "
            "failure_mode text character set latin1)"
        )
        rows = "('A', '2024-03-25 05:00', '0000-00-00', 125.375, 'Tür'), ('B', '2024-03-25 12:00', '2024-04-01', 2, '')"
        cursor.execute(f"insert into c values {rows}")
        source(bench, url, "select * from c where vin like '%';")
        assert not bench.refresh().degraded
        assert bench.ask("select unit_id, failure_date::text, cost::double, failure_mode from claims order by 1") == [
            *(("A", "2024-03-24", 125.375, "Tür"), ("B", "2024-03-25", 2, "(unknown)"))
        ]
        assert "READ ONLY" in snapshots(bench, url, "delete from c returning *").down["erp"]
        assert "over 2 seconds" in snapshots(bench, url, "select sleep(600)", timeout=2).down["erp"]
        cursor.execute("lock tables c write")
        assert "`lock_timeout`" in snapshots(bench, url, "select * from c", lock_timeout=1).down["erp"]
    assert "s3cr" not in snapshots(bench, url.replace("reader", "other"), "select 1").down["erp"]
    assert holders_of("s3cr", bench) == []


@pytest.mark.parametrize("scheme", ["postgresql", "mariadb", "mssql"])
def test_a_server_that_says_nothing_is_given_up(bench, scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://reader@127.0.0.1:{silent.getsockname()[1]}/erp"
        assert "`connect_timeout`" in snapshots(bench, url, "select 1", connect_timeout=1).down["erp"]


def test_a_missing_driver_names_its_extra(monkeypatch, tmp_path):
    monkeypatch.setattr(connections, "find_spec", lambda name: None)
    stated = Source(name="erp", url="mssql://127.0.0.1/erp", query="select 1")
    with pytest.raises(ClaimcurveError, match=r"\.\[mssql\]"), connections.queried(stated.url, stated, tmp_path):
        pass
